import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lfnet import LfnetError, LfnetWarning
from lfnet.data.reading import read, read_load
from lfnet.report.inspection import write_clean
from tests.data.reading.samples import assert_same
from tests.data.reading.weather_samples import air, demand, noted, runs

ZONE = "America/Chicago"
LOAD = demand(6, start="2023-11-02", zone=ZONE)  # the clock goes back on the 5th
EXPECTED = LOAD.join(air(LOAD.index))


def on(zone, above="", heading="time"):
    weather = EXPECTED["temperature"].tz_convert(zone).tz_localize(None)
    return above + weather.rename_axis(heading).to_csv()


@pytest.mark.parametrize(
    ("above", "zone"),
    [
        ("latitude,utc_offset_seconds,timezone\n41.5,-18000,America/Chicago\n\n", "Etc/GMT+5"),
        ("id,utc_offset_seconds,timezone\n0,0,GMT\n1,0,GMT\n\n", "UTC"),
        ("Source,Latitude,Time Zone,Elevation,Local Time Zone\nX,41.5,0,700,-6\n", "UTC"),
        ("Source,Latitude,Time Zone,Elevation\nX,41.5,5.5,700\n", "Asia/Kolkata"),
        ("timezone,elevation\nAsia/Tokyo,3\n\n", "Asia/Tokyo"),
        ("Station,Hill\nTime zone,Asia/Tokyo\nElevation,3\n\n", "Asia/Tokyo"),
        ("# Time zone: UTC+1\n", "Etc/GMT-1"),
        ("Time zone: Europe/Paris (UTC+01:00)\n", "Etc/GMT-1"),
        ("All times are GMT\n", "UTC"),
        ("Dates (month/day/year): 11/02/2023 through 11/08/2023 in UTC\n", "UTC"),
        ("Times are given in Local Standard Time (LST).\n", "Etc/GMT+6"),
        ("Time zone: America/Chicago\n", ZONE),
        ("Export time: 2023-12-01 10:00 UTC\n", None),
        ("Salt Lake City UT\n", None),
    ],
)
def test_a_clock_stated_above_the_table(save, above, zone):
    expected = EXPECTED if zone else read_load(LOAD, weather=save(on(ZONE), "plain.csv"))
    assert_same(read_load(LOAD, weather=save(on(zone or ZONE, above), "w.csv")), expected)


@pytest.mark.parametrize(
    ("heading", "zone"), [("Date/Time (LST)", "Etc/GMT+6"), ("Time (UTC+09:00)", "Asia/Tokyo")]
)
def test_a_clock_stated_in_the_heading(save, heading, zone):
    assert_same(read_load(LOAD, weather=save(on(zone, heading=heading), "w.csv")), EXPECTED)


@given(zone=st.sampled_from(["UTC", "Europe/London", "America/New_York", "Australia/Sydney", "Asia/Tokyo"]))
def test_the_option_overrules_the_file_today_and_tomorrow(save, zone):
    path = save(on(zone, "Time zone: UTC+3\n"), "w.csv")
    reading = read(LOAD, weather=path, weather_timezone=zone)
    assert_same(reading.frame, EXPECTED)
    assert_same(read_load(LOAD, weather=path, hints=reading.options), EXPECTED)
    assert_same(read_load(LOAD, weather=save(on(zone), "bare.csv"), hints=reading.options), EXPECTED)
    other = save(on("Etc/GMT-1", "Time zone: UTC+1\n"), "other.csv")
    assert_same(read_load(LOAD, weather=other, hints=reading.options), EXPECTED)


def test_issues_are_on_the_weathers_clock():
    table = runs("2023-11-01", zone="UTC")
    naive = table.assign(**{name: table[name].dt.tz_localize(None) for name in ("issue_time", "valid_time")})
    assert_same(read(LOAD, weather=naive, weather_timezone="UTC").frame, read(LOAD, weather=table).frame)


def test_a_load_without_a_zone_needs_one(save):
    load = LOAD.tz_localize(None)
    for text, options in (
        (on("UTC", "All times are GMT\n"), {}),
        (on("Asia/Tokyo"), {"weather_timezone": "Asia/Tokyo"}),
    ):
        with pytest.raises(LfnetError, match=r"data\.timezone"):
            read(load, weather=save(text, "w.csv"), **options)
        assert_same(read_load(load, weather=save(text, "w.csv"), timezone=ZONE, **options), EXPECTED)
    path = save(on("Etc/GMT+5", "Time zone: UTC-5\n"), "w.csv")
    assert noted(read(load, weather=path), "data.timezone")
    assert_same(read_load(load, weather=path, timezone=ZONE), EXPECTED)


@pytest.mark.parametrize("above", ["Time zone: Tokyo time\n", "Times are UTC+8 or UTC+9\n"])
def test_a_clock_that_is_not_understood_is_left_to_the_option(save, above):
    path = save(on("Asia/Tokyo", above), "w.csv")
    assert noted(read(LOAD, weather=path), "used. Name")
    assert_same(read_load(LOAD, weather=path, weather_timezone="Asia/Tokyo"), EXPECTED)


def test_daily_weather_stays_on_its_date(save):
    daily = air(LOAD.index).tz_localize(None).resample("1D").mean()
    for load in (LOAD, LOAD.tz_localize(None)):
        frame = read(load, weather=save("All times are GMT\n" + daily.to_csv(), "w.csv")).frame
        np.testing.assert_allclose(frame["temperature"], daily[frame.index.tz_localize(None).normalize()])


@pytest.mark.parametrize("load", [LOAD, LOAD.tz_localize(None)])
def test_a_peak_at_night_is_warned_of_with_advice_that_works(save, load):
    path = save(on("UTC"), "w.csv")
    with pytest.warns(
        LfnetWarning, match=r"'temperature'.* peaks around 2[01]:00.*data\.weather_timezone"
    ) as caught:
        read_load(load, weather=path)
    assert ("data.timezone" in str(caught[0].message)) == (load.index.tz is None)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert_same(read_load(load, weather=path, weather_timezone="UTC", timezone=ZONE), EXPECTED)


def test_sun_at_the_wrong_hour():
    sun = pd.DataFrame(
        {"radiation": (800 * np.cos((LOAD.index.hour - 12) / 12 * np.pi)).to_numpy().clip(0)}, LOAD.index
    )
    assert not noted(read(LOAD, weather=sun), "peaks")
    assert noted(read(LOAD, weather=sun.shift(5, "h")), "'radiation' of frame peaks around 17:00")


@pytest.mark.parametrize("zone", [ZONE, "Australia/Sydney", "Asia/Kolkata"])
def test_no_alarm_for_load_that_is_kept_in_utc(zone):
    load = demand(20, zone=zone)
    load, weather = load.tz_convert("UTC"), air(load.index).tz_convert("UTC")
    assert not noted(read(load, weather=weather), "peaks")
    assert not noted(read(load.tz_localize(None), weather=weather.tz_localize(None)), "peaks")


@pytest.mark.parametrize(
    "name", ["nsw", "buildings", "isone", "panama", "solar_homes", "stations", "substation"]
)
def test_no_alarm_on_real_weather(shared, name):
    table = pd.read_csv(shared / "data" / f"{name}.csv", index_col=0, parse_dates=True)[:9000]
    assert not noted(read(table[["load"]], weather=table.drop(columns="load")), "peaks")


def test_an_offset_that_only_names_the_zone_by_its_winter_time(save):
    load = demand(zone="Europe/Berlin")
    path = save("Time zone: UTC+01:00\n" + air(load.index).tz_localize(None).to_csv(), "w.csv")
    assert_same(read_load(load, weather=path), load.join(air(load.index)))


def test_the_option_without_a_weather_file_is_noted():
    assert noted(read(EXPECTED, weather_timezone="UTC"), "without data.weather")
    assert read(LOAD, weather=EXPECTED[["temperature"]], weather_timezone="UTC").frame.equals(EXPECTED)


def pasted(hours, name="temperature"):
    """A load file whose weather is so many hours late."""
    load = demand(6)
    return load.assign(**{name: air(load.index - pd.Timedelta(hours=hours)).to_numpy()})


def test_a_peak_at_night_in_the_loads_own_file_is_warned_of_once(save, tmp_path):
    with pytest.warns(LfnetWarning, match=r"'temperature' of load\.csv peaks around 23:00"):
        frame = read_load(path := save(pasted(8).to_csv()))
    write_clean(first := read(path), str(tmp_path / "clean.csv"), [])
    for again in (read(frame), read(tmp_path / "clean.csv"), read(path, hints=first.options)):
        assert not noted(again, "peaks")


@pytest.mark.parametrize(
    "text",
    [
        pasted(0).to_csv(),
        pasted(8, "Temp_in").to_csv(),
        pasted(8).to_csv(index_label="time (UTC)"),
        pasted(8).resample("1D").mean().to_csv(),
    ],
    ids=["plausible", "indoors", "UTC", "daily"],
)
def test_no_alarm_in_the_loads_own_file(save, text):
    assert not noted(read(save(text)), "peaks")


@pytest.mark.parametrize("clock", ["UTC", "UTC+1", "offsets"])
def test_load_whose_heading_says_utc_needs_no_zone_to_meet_its_weather(save, clock):
    expected = pasted(0)
    weather = expected["temperature"].tz_localize("UTC").tz_convert("UTC" if clock == "UTC" else "+01:00")
    text = (
        weather.to_csv()
        if clock == "offsets"
        else f"Time zone: {clock}\n{weather.tz_localize(None).to_csv()}"
    )
    path = save(expected[["load"]].to_csv(index_label="time (UTC)"))
    assert_same(read(path, weather=save(text, "w.csv")).frame, expected)
