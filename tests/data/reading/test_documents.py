import json

import pandas as pd
import pytest

from lfnet import LfnetError
from lfnet.data.reading import limits, read, read_load
from lfnet.data.reading.choices import Choices
from lfnet.data.reading.findings import Findings
from lfnet.data.reading.formats.gathering import gather
from tests.data.reading.dialects import JSON_SHAPES, espi_channel, green_button
from tests.data.reading.samples import assert_same, sample
from tests.data.reading.test_containers import zipped

FRAME = sample(3)
LOAD = FRAME["load"]
RECORDS = JSON_SHAPES["records"](LOAD)
FEED = green_button(espi_channel(LOAD))
TIMES = [record["time"] for record in RECORDS]
WEATHER = {
    "utc_offset_seconds": 0,
    "place": {"timezone": "GMT"},
    "daily": {"time": TIMES[::24], "temperature_2m": [1, 2, 3]},
    "hourly": {"time": TIMES, "temperature_2m": (LOAD / 100).tolist()},
}


@pytest.mark.parametrize("shape", JSON_SHAPES)
def test_json_shapes(save, shape):
    assert_same(read_load(save(json.dumps(JSON_SHAPES[shape](LOAD))))[["load"]], FRAME)


def test_json_lines(save):
    assert_same(read_load(save("\n".join(map(json.dumps, RECORDS)) + "\n")), FRAME)


def test_a_days_total_is_no_input_for_its_hours(save):
    assert list(read_load(save(json.dumps(JSON_SHAPES["hours in days"](LOAD))))) == ["load"]


def test_meters_in_json_are_series(save):
    other = JSON_SHAPES["records"](LOAD + 1)
    for meters in (
        {"a": other, "b": RECORDS},
        [{"id": "a", "values": other}, {"id": "b", "values": RECORDS}],
    ):
        path = save(json.dumps(meters))
        with pytest.raises(LfnetError, match="2 series: 'a', 'b'"):
            read(path)
        assert_same(read_load(path, series="b"), FRAME)


def test_the_finest_weather_is_taken_and_what_stands_beside_it_is_kept(save):
    path = save(json.dumps(WEATHER))
    frame = read_load(FRAME, weather=path, timezone="UTC")
    assert frame["temperature_2m"].tolist() == pytest.approx((LOAD / 100).tolist())
    table = gather(path, Choices(sheet="daily"), Findings())
    assert (len(table.cells), table.preamble) == (3, (("utc_offset_seconds", "timezone"), ("0", "GMT")))


def test_an_epoch_tells_the_clock_of_the_written_time(save):
    records = [record | {"dt": int(pd.Timestamp(record["time"]).timestamp()) - 3600} for record in RECORDS]
    frame = read_load(save(json.dumps(records)))
    assert (list(frame), str(frame.index[0])) == (["load"], "2023-01-05 00:00:00+01:00")


def test_documents_beside_a_table_are_passed_over(save):
    reading = read(save(zipped(a=json.dumps(WEATHER), b=FEED, c=FRAME.to_csv())))
    assert_same(reading.frame, FRAME)
    assert "passed over: 'a', 'b'" in reading.notes[0]


def test_headings_in_angle_brackets_are_no_xml(save):
    for heading in ("<TIME>,<LOAD>", "<TIME>\t<LOAD>"):
        text = FRAME.to_csv(sep=heading[6], header=False)
        assert_same(read_load(save(f"{heading}\n{text}")), FRAME)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (json.dumps(RECORDS)[:-9], "JSON is damaged"),
        ('{"error": {"code": 403}}', "without records"),
        (json.dumps({"time": TIMES, "load": LOAD.tolist()[1:]}), "'load' has 71 values for 72 times"),
        ("[" * 100_000, "limit of 64 levels"),
        ("<?xml version='1.0'?>" + "<a>" * 100_000, "limit of 64 levels"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "entities are never expanded"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals_name_their_cause(save, content, message):
    with pytest.raises(LfnetError, match=message):
        read(save(content))


def test_brackets_in_text_are_no_nesting(save):
    assert_same(read_load(save(json.dumps({"note": '"[' * 99, "data": RECORDS}))), FRAME)


@pytest.mark.parametrize(("unit", "most"), [("characters", 1000), ("elements", 50), ("rows", 50)])
def test_limits(save, monkeypatch, unit, most):
    monkeypatch.setitem(limits.LIMITS, unit, most)
    for content in (json.dumps(RECORDS), FEED):
        with pytest.raises(LfnetError, match=f"limit of {most:,} {unit}"):
            read(save(content))
