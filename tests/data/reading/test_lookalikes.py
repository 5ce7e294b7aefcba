"""Names and columns that resemble the load, the weather or the time, and are something else."""

import pandas as pd
import pytest

from lfnet.data.reading import read, read_load
from tests.data.reading.samples import assert_same, lines, sample

NEW_YORK = "America/New_York"
HOUR = pd.Timedelta("1h")


def autumn():
    return sample(start="2023-10-28", zone=NEW_YORK)


@pytest.mark.parametrize(
    ("other", "load"),
    [
        ("Charge ($)", "kWh"),
        ("Demand Charge", "kW"),
        ("Last Value", "MW"),
        ("Load %", "MW"),
        ("Gas consumption (m3)", "Electricity (kWh)"),
        ("Heat load", "Power (kW)"),
        ("Load shedding (MW)", "Actual (MW)"),
        ("Export (kWh)", "Import (kWh)"),
        ("Einspeisung (kWh)", "Bezug (kWh)"),
        ("Estimated Load", "Actual"),
        ("load_pred", "MW"),
        ("Pronóstico de demanda", "MW"),
        ("Tüketim Tahmini", "Gerçekleşen"),
        ("預測負載", "實績"),
        ("日前负荷", "实时负荷"),
        ("联络线负荷", "省调负荷"),
    ],
)
def test_the_load_is_not_its_lookalike(other, load):
    values = sample()["load"]
    assert read(pd.DataFrame({other: values / 3, load: values})).target == load


def test_what_follows_the_load_is_not_known_in_advance():
    measured = (
        "Weekday consumption|Temperature corrected usage|工作日用电|Apparent Power|Oil Temp|绕组温度|Chiller"
        "|Steam pressure|Water Heater|Ground Floor|Dewsbury|Rainier|Baroda|Augusta|Holiday Inn|School_Power"
    )
    weather = ["Ambient Temp", "DewPoint", "Water temperature", "Wind gust", "Sıcaklık", "氣溫", "school"]
    frame = sample()
    frame = frame.assign(**dict.fromkeys([*measured.split("|"), *weather], frame["load"] / 50))
    assert list(read(frame).known) == weather


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("H,Date,Hour Ending,Load", lambda t: f"{'DE'[t.day % 2]},{t:%Y-%m-%d},{t.hour + 1}"),
        ("Date,Sunrise,Hour,Load", lambda t: f"{t:%Y-%m-%d},07:{t.day:02},{t.hour + 1}"),
        ("Date,Operating Hours,Hour,Load", lambda t: f"{t:%Y-%m-%d},{t.day % 9},{t.hour + 1}"),
        ("Date,Time,AM/PM,Load", lambda t: f"{t:%Y-%m-%d,%I:%M,%p}"),
        ("Date,Hour,AM/PM,Load", lambda t: f"{t:%Y-%m-%d,%I,%p}"),
        ("year,doy,hour,Load", lambda t: f"{t:%Y,%j,%H}"),
        ("Time,Load", lambda t: f"{t:%H:%M %d/%m/%Y}"),
        ("Time,Load", lambda t: f"{t.year}年{t.month}月{t.day}日 {t.hour}时{t.minute}分"),
        ("Time,Load", lambda t: f"{t.year}-{t.month}-{t.day} {t.hour}:{t.minute}:{t.second}"),
        ("Time,Load", lambda t: f"{t.year - 1911}/{t:%m/%d %H:%M}"),
    ],
)
def test_the_time_among_other_columns(save, header, row):
    assert_same(read_load(save(lines(sample(), header, lambda t, x: f"{row(t)},{x}"))), sample())


def test_quarters_of_an_hour(save):
    frame = sample(step="15min")
    text = lines(
        frame, "Date,Hour,Quarter,Load", lambda t, x: f"{t.date()},{t.hour + 1},{t.minute // 15 + 1},{x}"
    )
    assert_same(read_load(save(text)), frame)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Time,Load", lambda t: f"{t.tz_convert('UTC'):%Y-%m-%d %H:%M} GMT"),
        ("Time,Load\nUTC,MW", lambda t: f"{t.tz_convert('UTC'):%Y-%m-%d %H:%M}"),
        ("Date,Time,Timezone,Load", lambda t: f"{t.tz_convert('UTC'):%Y-%m-%d,%H:%M},UTC"),
        ("Time,Load", lambda t: f"{t:%a %b %d %Y %H:%M:%S GMT%z} (Eastern Standard Time)"),
        ("Date,HE,Load", lambda t: f"{t.date()},{25 if t.fold else t.hour + 1}"),
        (
            "Interval,GMTIntervalEnd,Load",
            lambda t: f"{t + HOUR:%Y-%m-%d %H:%M},{t.tz_convert('UTC') + HOUR:%Y-%m-%d %H:%M}",
        ),
        ("Hour,Local time,Load", lambda t: f"{t.hour + 1},{(t + HOUR).isoformat()}"),
    ],
)
def test_what_a_file_says_of_its_clock(save, header, row):
    frame = autumn()[7:-3]  # neither edge hints at starts or ends
    text = lines(frame, header, lambda t, x: f"{row(t)},{x}")
    assert_same(read_load(save(text), timezone=NEW_YORK), frame)


def test_a_heading_that_contradicts_the_zone_is_noted(save):
    path = save(lines(sample(start="2023-07-01"), "Time (UTC-05:00),Load", lambda t, x: f"{t},{x}"))
    assert any("data.clock" in note for note in read(path, timezone=NEW_YORK).notes)
    assert not read(path, timezone="America/Chicago").notes


@pytest.mark.parametrize(
    "row",
    [
        lambda t, x: f"{(t - pd.Timestamp('1899-12-30')) / pd.Timedelta('1D'):.6f};{x}".replace(".", ","),
        lambda t, x: f"{t.value // 10**6};{x}",
    ],
)
def test_serials_and_epochs_between_semicolons(save, row):
    assert_same(read_load(save(lines(sample(), "Zeit;Last", row))), sample())


def test_stamps_that_drift_below_midnight_stay_starts(save):
    frame = sample()
    early = frame.set_axis(frame.index - pd.to_timedelta(range(len(frame)), unit="ms"))
    assert_same(read_load(save(lines(early, "Time,Load", lambda t, x: f"{t},{x}"))), frame)


def test_units_tell_equal_headings_apart(save):
    reading = read(save(lines(sample(), "Time,Load,Load\n,%,MW", lambda t, x: f"{t},{x / 20:.1f},{x}")))
    assert reading.target == "Load MW"
    assert_same(reading.frame[["load"]], sample())


def test_numbered_points_of_a_day(save):
    frame = sample(step="15min")
    text = lines(frame, "日期,点位,负荷", lambda t, x: f"{t.date()},P{t.hour * 4 + t.minute // 15 + 1},{x}")
    assert_same(read_load(save(text)), frame)
