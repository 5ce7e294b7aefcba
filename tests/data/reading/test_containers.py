import bz2
import gzip
import io
import lzma
import zipfile
from datetime import time, timedelta

import numpy as np
import pandas as pd
import pytest

from lfnet import LfnetError
from lfnet.data.reading import limits, read, read_load
from tests.data.reading.dialects import old_excel
from tests.data.reading.samples import assert_same, kinds, lines, sample

CLEAN = sample().to_csv()
BODY = CLEAN.split("\n", 1)[1]


def zipped(**members):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as writer:
        for name, content in members.items():
            writer.writestr(name, content)
    return archive.getvalue()


def workbook(**sheets):
    book = pytest.importorskip("openpyxl").Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def rows_of(frame, name="Load"):
    return [["Time", name], *([t.to_pydatetime(), x] for t, x in frame["load"].items())]


@pytest.mark.parametrize(
    "text",
    [
        *(CLEAN.replace(",", separator) for separator in (";", "\t", "|", " ", "   ", ", ", "，")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ",,\n"),
        CLEAN.replace("\n", "\n\n"),
        "timestamp,load\n" + BODY.replace("\n", ",\n"),
        "," + CLEAN.replace("\n", "\n,"),
        "sep=,\n" + CLEAN,
        "# " + CLEAN,
        ",load\n" + BODY,
        BODY,
        "Hourly report\n" + BODY,
        'Hourly report, "final\n' + CLEAN,
        "Meter,12345678\nFrom,2023-01-05\nTo,2023-01-19\n\n"
        + CLEAN
        + "\nTotal,432000\nSource: us, ours, and others\n",
        "2023/2/1 18:10 UPDATE\n\n" + CLEAN,
        "timestamp,load\n,MW\n" + BODY,
        "timestamp,load\n[local],[MW]\n" + BODY,
        "timestamp,load\n-----,-----\n" + BODY,
        CLEAN.replace("\n2023-01-05 03", "\ntimestamp,load\n2023-01-05 03"),
        CLEAN.replace("\n2023-01-05 03", "\nmeter was changed,see log\n2023-01-05 03"),
        sample().reset_index().to_csv(),
        sample().to_csv(quoting=1),
        "".join(f'"{line}"\n' for line in CLEAN.splitlines()),
        CLEAN + "\ntimestamp,forecast\n" + (sample(step="15min") + 1).to_csv(header=False),
    ],
    ids=lambda text: ascii(text[:40]),
)
def test_dressings_of_text(save, text):
    assert_same(read_load(save(text)), sample())


@pytest.mark.parametrize(
    ("encoding", "header"),
    [
        ("utf-8-sig", "时间,负荷"),
        ("utf-16", "时间,负荷"),
        ("utf-16-le", "time,负荷"),
        ("utf-16-be", "time,load"),
        ("gbk", "时间,负荷"),
        ("gbk", "time,负荷"),
        ("shift_jis", "日時,実績(万kW)"),
        ("cp949", "일시,전력수요"),
        ("big5", "時間,負載"),
        ("cp1252", "Période,Consommation réalisée"),
        ("cp1252", "Zeit,Größe"),
        ("cp1251", "Дата,Потребление"),
    ],
)
def test_encodings(save, encoding, header):
    reading = read(save(f"{header}\n{BODY}", encoding=encoding))
    assert f"{reading.time},{reading.target}" == header
    assert_same(reading.frame, sample())


def test_encoding_option(save):
    path = save(f"czas,Obciążenie\n{BODY}", encoding="cp1250")
    assert read(path, encoding="cp1250").target == "Obciążenie"
    with pytest.raises(LfnetError, match=r"Row 1 .* not utf-8"):
        read(path, encoding="utf-8")


def test_archives_are_known_by_content(save):
    assert_same(read_load(save(gzip.compress(CLEAN.encode()))), sample())
    for packed in (
        bz2.compress(CLEAN.encode(), 1),
        bz2.compress(CLEAN.encode()),
        lzma.compress(CLEAN.encode()),
    ):
        assert_same(read_load(save(packed)), sample())
    archive = zipped(b=sample()[100:].to_csv(), a=sample()[:100].to_csv(), readme="Load, in MW.")
    assert_same(read_load(save(archive, "load.xlsx")), sample())


def test_a_reading_is_not_read_again(save):
    reading = read(save(CLEAN))
    assert read(reading, hints=reading.options) is reading
    with pytest.raises(LfnetError, match="has been read already"):
        read(reading, resample="1d")


def test_parquet(save):
    pytest.importorskip("pyarrow")
    frame = sample(zone="Asia/Tokyo")
    assert_same(read_load(save(frame.to_parquet())), frame)
    with pytest.raises(LfnetError, match="damaged"):
        read(save(frame.to_parquet()[:-9]))


def test_folder_and_glob_with_overlap(save, tmp_path):
    save(sample()[:200].to_csv(), "part[1].csv")
    save(sample()[190:].to_csv().replace("timestamp,load", "Time,LOAD"), "part[2].csv")
    for source in (tmp_path, tmp_path / "part*.csv"):
        reading = read(source)
        assert_same(reading.frame, sample())
        assert (reading.repairs[-1].count, reading.repairs[-1].file) == (10, "part[2].csv")
    assert len(read_load(tmp_path / "part[1].csv")) == 200
    save("day,price,volume\n2023-01-01,1,2\n2023-01-02,1,2\n", "prices.csv")
    with pytest.raises(LfnetError, match=r"prices\.csv has other columns"):
        read(tmp_path)


def test_workbook_with_notes_and_titles(save):
    content = workbook(Notes=[["About"], ["Made on", "2023-02-01"]], Data=[["Title"], [], *rows_of(sample())])
    assert_same(read_load(save(content)), sample())


def test_workbook_with_times_of_day_to_24(save):
    rows = [
        [t.date(), time(t.hour + 1) if t.hour < 23 else timedelta(1), x] for t, x in sample()["load"].items()
    ]
    assert_same(read_load(save(workbook(Data=[["Date", "Time", "MW"], *rows]))), sample())


def test_old_workbook(save):
    book = pytest.importorskip("xlwt").Workbook()
    sheet, content = book.add_sheet("load"), io.BytesIO()
    for number, (when, load) in enumerate(rows_of(sample())):
        sheet.write(number, 0, when)
        sheet.write(number, 1, load)
    book.save(content)
    assert_same(read_load(save(content.getvalue())), sample())


@pytest.mark.parametrize("version", [2, 3, 4])
def test_excel_2_to_4(save, version):
    reading = read(save(old_excel([["Title"], ["when", "load"], *sample()["load"].items()], version)))
    assert_same(reading.frame, sample())


def test_sheets_continue_each_other_or_are_chosen(save):
    assert_same(read_load(save(workbook(a=rows_of(sample()[:96]), b=rows_of(sample()[96:])))), sample())
    path = save(workbook(North=rows_of(sample() + 1), South=rows_of(sample())))
    with pytest.raises(LfnetError, match=r"'North', 'South'.*data\.sheet"):
        read(path)
    for options in ({"sheet": "south"}, {"sheet": 1}, {"hints": {"sheet": "South"}}):
        assert_same(read_load(path, **options), sample())
    path = save(workbook(a=rows_of(sample() + 1, "Temperature"), b=rows_of(sample())))
    assert_same(read_load(path), sample())


def test_frames_and_series():
    frame = sample()
    nixtla = pd.DataFrame({"unique_id": "a", "ds": frame.index, "y": frame["load"].to_numpy()})
    for source in (frame, frame.reset_index(), frame["load"].rename(None), nixtla, frame.to_period("h")):
        assert_same(read_load(source), frame)
    assert_same(read_load(pd.concat([nixtla.assign(unique_id=7, y=0.0), nixtla]), series="a"), frame)


def test_the_given_frame_is_not_changed():
    frame = sample()
    frame.iloc[200:210] = 0
    before = frame.copy()
    assert read_load(frame)["load"].isna().sum() == 10
    assert_same(frame, before)


@pytest.mark.parametrize(
    "heading",
    [
        lambda n: f"T{n // 2:02}{n % 2 * 30:02}",
        lambda n: f"{n // 2}:{n % 2 * 30:02}",
        lambda n: f"{(n + 1) // 2 % 24}:{(n + 1) % 2 * 30:02}",
        lambda n: f"{(n + 1) // 2:02}:{(n + 1) % 2 * 30:02}",
        lambda n: f"{n // 2:02}:{n % 2 * 30:02}-{(n + 1) // 2:02}:{(n + 1) % 2 * 30:02}",
        lambda n: f"{n + 1}",
        lambda n: f"hh_{n}",
        lambda n: f"第{n + 1}点",
    ],
)
@pytest.mark.parametrize("turned", [False, True])
def test_one_row_or_column_a_day(save, heading, turned):
    frame = sample(15, "30min")
    days = pd.DataFrame(frame["load"].to_numpy().reshape(-1, 48), columns=[*map(heading, range(48))])
    days.index = pd.Index(frame.index[::48].date, name="date")
    table = days.T if turned else days.assign(total=days.sum(axis=1))
    assert_same(read_load(save(table.to_csv())), frame)


def test_a_row_of_totals_below_the_days_is_no_day(save):
    days = pd.DataFrame(sample()["load"].to_numpy().reshape(-1, 24), sample().index[::24]).add_suffix("时")
    reading = read(save(days.to_csv() + ",9999" * 24))
    assert_same(reading.frame, sample())
    assert kinds(reading) == {"not data": 1}


def test_one_row_a_day_without_header_or_with_zones(save):
    days = pd.DataFrame(sample()["load"].to_numpy().reshape(-1, 24), sample().index[::24]).add_prefix("h")
    assert_same(read_load(save(days.to_csv(header=False))), sample())
    zones = pd.concat([(days + 1).assign(zone_id=1), days.assign(zone_id=2)])
    assert_same(read_load(save(zones.to_csv()), series=2), sample())


def test_daily_meters_are_not_taken_for_hours(save):
    days = pd.DataFrame(np.arange(240).reshape(10, 24), sample(10, "1D").index).add_prefix("meter ")
    with pytest.raises(LfnetError, match="Several columns"):
        read(save(days.to_csv()))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("timestamp,load\n", "no rows"),
        ("load\n1\n2\n3\n", "no rows"),
        ("timestamp,load\n2023-01-01 00:00,1\n", "no step"),
        (lines(sample(), "timestamp,load", lambda t, x: f"{t},"), "holds no number"),
        ("<!DOCTYPE html><p>Sign in</p>", "HTML"),
        (bytes(range(256)) * 4, "not text"),
        (gzip.compress(CLEAN.encode())[:-40], "damaged"),
        (zipped(a=CLEAN)[:-40], "damaged"),
        (zipped(**{"xl/workbook.xml": "<"}), "damaged"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "damaged"),
        (CLEAN + '2023-02-01 00:00,"1', "quotation mark"),
        (CLEAN.replace(".", ","), "more cells than headings in row 2"),
        (CLEAN + "2023-01-20 00:00,1,234.5\n", "more cells than headings in row 362"),
    ],
    ids=lambda value: "bytes" if isinstance(value, bytes) else ascii(value[:20]),  # archives hold the time
)
def test_unreadable_files_get_one_line(save, content, message):
    with pytest.raises(LfnetError, match=message) as refusal:
        read(save(content))
    assert "\n" not in str(refusal.value)


def test_no_such_file(tmp_path):
    with pytest.raises(LfnetError, match="There is no file"):
        read(tmp_path / "absent.csv")


@pytest.mark.parametrize(("unit", "most"), [("bytes", 5000), ("rows", 100), ("columns", 1), ("cells", 500)])
def test_limits(save, monkeypatch, unit, most):
    monkeypatch.setitem(limits.LIMITS, unit, most)
    for content in (CLEAN, gzip.compress(CLEAN.encode()), zipped(a=CLEAN), workbook(a=rows_of(sample()))):
        with pytest.raises(LfnetError, match=f"limit of {most:,} {unit}"):
            read(save(content))


def test_one_far_cell_does_not_fill_memory(save):
    book, content = pytest.importorskip("openpyxl").Workbook(), io.BytesIO()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(content)
    with pytest.raises(LfnetError, match="limit"):
        read(save(content.getvalue()))


def test_notes_below_the_data_are_reported(save):
    assert kinds(read(save(CLEAN + "Total,432000\n"))) == {"not data": 1}
