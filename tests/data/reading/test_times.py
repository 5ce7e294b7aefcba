import pandas as pd
import pytest

from lfnet import LfnetError
from lfnet.data.reading import read, read_load
from tests.data.reading.samples import assert_same, kinds, lines, sample

HOUR = pd.Timedelta("1h")
EXCEL_ZERO = pd.Timestamp("1899-12-30")

FORMATS = [
    "%Y-%m-%dT%H:%M:%S",
    "%Y-%m-%d %H:%M:%S.0000000",
    "%Y-%m-%dT%H",
    "%Y/%m/%d %H:%M",
    "%Y.%m.%d %H:%M",
    "%d/%m/%Y %H:%M",
    "%m/%d/%Y %H:%M",
    "%d.%m.%Y %H.%M",
    "%d.%m.%y %H:%M",
    "%y-%m-%d %H:%M",
    "%m/%d/%y %I:%M %p",
    "%m/%d/%Y  %I:%M:%S %p",
    "%d-%b-%Y %H:%M",
    "%d-%b-%y %H:%M",
    "%d%b%Y:%H:%M:%S",
    "%d %B %Y %Hh%M",
    '"%b %d, %Y %I %p"',
    '"%A, %B %d, %Y at %I:%M %p"',
    "%a %b %d %H:%M:%S %Y",
    "%d. Januar %Y %H:%M Uhr",
    "%Y%m%d%H",
    "%Y%m%d%H%M",
    "%Y%m%d%H%M%S",
    "%Y%m%d %H%M",
    "%Y%m%dT%H%M%S",
    "%Y年%m月%d日 %H:%M",
    "%Y年%m月%d日%H时",
    "%Y-%m-%d %H:%M EST",
]


@pytest.mark.parametrize("form", FORMATS)
def test_one_column(save, form):
    text = lines(sample(), "when,load", lambda t, x: f"{t.strftime(form)},{x}")
    assert_same(read_load(save(text)), sample())


LAYOUTS = {
    "date,time": lambda t: f"{t.year}/{t.month}/{t.day},{t.hour}:00",
    "Date,Hour": lambda t: f"{t:%Y-%m-%d},{t.hour + 1}",
    "date,hour": lambda t: f"{t:%Y%m%d},{t.hour}",
    "Day,Hr_End": lambda t: f"{t:%Y-%m-%d} 00:00:00,{t.hour + 1:02}",
    "OperDay,HourEnding": lambda t: f"{t:%m/%d/%Y},{t.hour + 1:02}:00",
    "Date,HE": lambda t: f"{t:%Y-%m-%d},HE {t.hour + 1}",
    "日期,时刻": lambda t: f"{t.year}年{t.month}月{t.day}日,{t.hour + 1}:00",
    "DATE,HHMM": lambda t: f"{t:%d%b%Y},{t:%H%M}",
    "Date,Time": lambda t: f"{t:%Y-%m-%d},{t:%I:%M %p}",
    "Date,Hours": lambda t: f"{t:%d-%m-%Y},{t:%H} - {t + HOUR:%H}",
    "Date,Interval": lambda t: f"{t:%Y-%m-%d},{t:%H:%M}-{t + HOUR:%H:%M}",
    "Datum,Ende,Anfang": lambda t: f"{t:%d.%m.%Y},{t + HOUR:%H:%M},{t:%H:%M}",
    "merged date,time": lambda t: f"{'' if t.hour else t.date()},{t:%H:%M}",
    "päivä,tunti": lambda t: f"{t:%Y-%m-%d},{t.hour + 1}",
    "Year,Month,Day,Hour": lambda t: f"{t.year},{t.month},{t.day},{t.hour + 1}",
    "day,month,year,hour,minute": lambda t: f"{t.day},{t:%b},{t.year},{t.hour},0",
    "年,月,日,时": lambda t: f"{t.year},{t.month},{t.day},{t.hour}",
    "MTU": lambda t: f"{t:%d/%m/%Y %H:%M:%S} - {t + HOUR:%d/%m/%Y %H:%M:%S}",
    "span": lambda t: f"{t:%Y-%m-%d %H:%M}-{t + HOUR:%H:%M}",
    "end,start": lambda t: f"{t + HOUR},{t}",
    "Interval End": lambda t: f"{t + HOUR}",
    "SETTLED": lambda t: f"{t + HOUR}",
    "closed": lambda t: f"{t:%Y-%m-%d %H}:59:59",
    "Date,Period Ending": lambda t: f"{t.date()},{t + HOUR:%H:%M}",
    "midnight last": lambda t: f"{t.date()} {t + HOUR:%H:%M}",
    "stamp": lambda t: f"{t:%Y-%m-%d} {t.hour + 1:02}:00",
    "updated,date,hour": lambda t: f"{t.date() + 2 * HOUR * 24} 09:{t.day:02},{t.date()},{t.hour}",
    "serial": lambda t: f"{(t - EXCEL_ZERO) / HOUR / 24:.6f}",
    "short serial": lambda t: f"{(t - EXCEL_ZERO) / HOUR / 24:.4f}",
    "Date,Time of day": lambda t: f"{(t - EXCEL_ZERO).days},{t.hour / 24}",
    "epoch": lambda t: f"{t.timestamp():.0f}",
    "x": lambda t: f"{t.timestamp() * 1000:.0f}",
}


@pytest.mark.parametrize("header", LAYOUTS)
def test_time_layouts(save, header):
    text = lines(sample(), f"{header},Demand", lambda t, x: f"{LAYOUTS[header](t)},{x}")
    assert_same(read_load(save(text)), sample())


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("date,period", lambda t: f"{t.date()},{t.hour * 4 + t.minute // 15 + 1}"),
        ("date,hour,period", lambda t: f"{t.date()},{t.hour},{t.hour * 4 + t.minute // 15 + 1}"),
        ("date,Delivery Hour,Delivery Interval", lambda t: f"{t.date()},{t.hour + 1},{t.minute // 15 + 1}"),
        ("date,hour,minute", lambda t: f"{t.date()},{t.hour},{t.minute}"),
        ("date,time", lambda t: f"{t.date()},{t:%H.%M}"),
        ("date,hour", lambda t: f"{t.date()},{t.hour + t.minute / 60}"),
    ],
)
def test_quarter_hours(save, header, row):
    frame = sample(3, "15min")
    assert_same(read_load(save(lines(frame, f"{header},MW", lambda t, x: f"{row(t)},{x}"))), frame)


@pytest.mark.parametrize("form", ["%Y%m%d", "%d/%m/%Y", "%b %d %Y", "%Y-%m-%d 00:00:00+01:00"])
def test_daily_data_stays_naive(save, form):
    frame = sample(40, "1D")
    text = lines(frame, "day,load", lambda t, x: f"{t.strftime(form)},{x}")
    assert_same(read_load(save(text), timezone="Europe/Berlin"), frame)


def test_consecutive_days_settle_the_order_and_it_is_said(save):
    frame = sample(5, start="2023-02-01")
    for form, order in (("%d/%m/%Y", "day first"), ("%m/%d/%Y", "month first")):
        reading = read(save(lines(frame, "t,load", lambda t, x, form=form: f"{t:{form} %H:%M},{x}")))
        assert_same(reading.frame, frame)
        assert order in reading.notes[0]


def test_a_single_ambiguous_day_needs_the_option_or_a_hint(save):
    frame = sample(1, start="2023-02-01")
    path = save(lines(frame, "t,load", lambda t, x: f"{t:%d/%m/%Y %H:%M},{x}"))
    with pytest.raises(LfnetError, match=r"01/02/2023 00:00' in row 2.*data\.dayfirst"):
        read(path)
    assert_same(read_load(path, dayfirst=True), frame)
    assert_same(read_load(path, hints={"dayfirst": True}), frame)
    assert read_load(path, dayfirst="false").index[0] == pd.Timestamp("2023-01-02")


def test_months_are_not_taken_for_days(save):
    path = save(lines(sample(900, "MS"), "month,load", lambda t, x: f"{t:%d/%m/%Y},{x}"))
    with pytest.raises(LfnetError, match=r"data\.dayfirst"):
        read(path)
    with pytest.raises(LfnetError, match="at most a day"):
        read(path, dayfirst=True)


def test_orders_that_contradict_are_refused(save):
    text = lines(sample(25), "t,load", lambda t, x: f"{t:{'%d/%m' if t.day < 20 else '%m/%d'}/%Y %H:%M},{x}")
    with pytest.raises(LfnetError, match="mixes orders"):
        read(save(text))
    with pytest.raises(LfnetError, match=r"does not fit data\.dayfirst"):
        read(save(text), dayfirst=True)


def test_dates_that_a_spreadsheet_swapped_are_put_back(save):
    form = {True: "%Y-%d-%m %H:%M", False: "%d/%m/%Y %H:%M"}
    reading = read(save(lines(sample(), "t,load", lambda t, x: f"{t:{form[t.day <= 12]}},{x}")))
    assert_same(reading.frame, sample())
    assert kinds(reading) == {"swapped date": 8 * 24}


def test_end_stamps_are_a_choice_that_hints_carry_over(save):
    ends = lines(sample(), "settled,load", lambda t, x: f"{t + HOUR},{x}")
    assert read_load(save(ends), stamps="start").index[0].hour == 1
    hints = read(save(ends)).options
    later = sample()[30:200]
    assert_same(
        read_load(save(lines(later, "settled,load", lambda t, x: f"{t + HOUR},{x}")), hints=hints), later
    )
    assert_same(read_load(save(sample().to_csv()), hints=hints), sample())


def test_a_clean_file_that_begins_at_one_is_not_shifted(save):
    assert_same(read_load(save(sample()[1:].to_csv())), sample()[1:])
    assert_same(read_load(sample()[1:49]), sample()[1:49])


def test_newest_first_and_shuffled(save):
    assert_same(read_load(save(sample()[::-1].to_csv())), sample())
    assert_same(read_load(save(sample().sample(frac=1, random_state=0).to_csv())), sample())


def test_an_impossible_date_is_reported_with_its_row(save):
    reading = read(save(sample().to_csv().replace("2023-01-06 01:00", "2023-01-36 01:00")))
    assert (reading.repairs[0].kind, reading.repairs[0].first_row) == ("unreadable time", 27)
    assert reading.frame["load"].isna().sum() == 1


@pytest.mark.parametrize("year", ["2203", "2032", "0223", "9999"])
def test_a_mistyped_year_is_refused(save, year):
    with pytest.raises(LfnetError, match=r"row 27.*Correct its year"):
        read(save(sample().to_csv().replace("2023-01-06 01:00", f"{year}-01-06 01:00")))


def test_twelve_hour_clock_without_am_and_pm_is_refused(save):
    with pytest.raises(LfnetError, match=r"several loads.*AM and PM"):
        read(save(lines(sample(), "t,load", lambda t, x: f"{t:%Y-%m-%d %I:%M},{x}")))


def test_time_option_names_the_columns(save):
    path = save(lines(sample(), "a,b,c,load", lambda t, x: f"{t + 48 * HOUR},{t.date()},{t.hour},{x}"))
    assert_same(read_load(path, time="b,c"), sample())
    assert_same(read_load(path, time=["B", "C"]), sample())
    with pytest.raises(LfnetError, match=r"no column 'd' for data\.time.*'a', 'b', 'c', 'load'"):
        read(path, time="d")
