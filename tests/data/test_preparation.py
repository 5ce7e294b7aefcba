"""Tasks, splits, calendars, filling and the roles of inputs."""

import holidays
import numpy as np
import pandas as pd
import pytest

from lfnet import LfnetError, LfnetWarning
from lfnet.data.features.calendar import day_starts, wall_clock
from lfnet.data.features.comfort import pmv, vapour_from_dew_point
from lfnet.data.features.days_off import public_holidays
from lfnet.data.features.festivals import festival_columns, festivals_in
from lfnet.data.features.rows import weekly_lags
from lfnet.data.filling import fill_periodic
from lfnet.data.splits import between, split_frame
from lfnet.data.task import Task
from lfnet.presets import preset
from lfnet.training import IMFDataModule
from tests.toy import inputs_of, weeks

HOUR = pd.Timedelta("1h")


def task(step="1h", **changes):
    return Task.resolve(preset("task", changes), pd.Timedelta(step))


@pytest.mark.parametrize(
    ("step", "sizes"),
    [("5min", (2016, 48, 288)), ("30min", (336, 8, 48)), ("1h", (168, 4, 24)), ("1D", (42, 1, 1))],
)
def test_window_patch_and_horizon_follow_the_step(step, sizes):
    assert (task(step).window, task(step).patch, task(step).horizon) == sizes


def test_lengths_are_steps_or_durations():
    resolved = task("30min", window=48, horizon="1.5d", gap="14h")
    assert (resolved.window, resolved.horizon, resolved.gap) == (48, 72, 28)


@pytest.mark.parametrize(("step", "cure"), [("1min", "data.resample"), ("7D", "daily or finer")])
def test_steps_out_of_range(step, cure):
    with pytest.raises(LfnetError, match=cure):
        task(step)


def test_fractions_are_rounded_down_and_trailing_weather_is_no_test_data():
    frame = weeks(366, "30min", start="2010-01-01")
    frame.loc["2011-01-01", "load"] = np.nan
    split = split_frame(frame, task("30min"), 336, [0.7, 0.2, 0.1])
    assert (str(split.test), str(split.end)) == ("2010-11-25 12:00:00", "2011-01-01 00:00:00")


def test_dates_split_too():
    split = split_frame(weeks(), task(), 168, ["2021-02-01", "2021-02-10"])
    assert (split.validation, split.test) == (pd.Timestamp("2021-02-01"), pd.Timestamp("2021-02-10"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"split": [0.7, 0.2, 0.2]}, "add up to 1"),
        ({"split": [0.8, 0.2]}, "is not a split"),
        ({"test_start": "2030-01-01"}, "the load runs from 2021-01-01 to 2021-02-18"),
        ({"test_start": "2021-01-08"}, "the training span has 120 and needs 288"),
        ({"test_start": "01/02/2021"}, "is not a date"),
    ],
)
def test_bad_splits(options, message):
    with pytest.raises(LfnetError, match=message):
        split_frame(weeks(), task(), 168, **options)


@pytest.mark.parametrize(
    ("end", "last"),
    [("2021-01-20", "01-20 23:00"), ("2021-01", "01-31 23:00"), ("2021-01-20T05:00", "01-20 05:00")],
)
def test_the_end_is_inclusive(end, last):
    assert between(weeks(), "2021-01-03", end).index[[0, -1]].strftime("%m-%d %H:%M").tolist() == [
        "01-03 00:00",
        last,
    ]


def test_gaps_are_filled_from_last_week_else_yesterday_else_the_last_value():
    values = np.arange(20.0)
    values[[0, 2, 5, 17]] = np.nan
    np.testing.assert_array_equal(fill_periodic(values, day=2)[[0, 2, 5, 17]], [np.nan, 1, 3, 3])


def test_standard_time_gains_summer_time():
    stamps = pd.DatetimeIndex(["2010-01-15 12:00", "2010-07-15 12:00"])
    assert wall_clock(stamps, "Australia/Sydney").hour.tolist() == [13, 12]
    assert wall_clock(stamps, "Europe/Dublin").hour.tolist() == [12, 13]


def test_a_day_without_a_midnight_still_starts():
    index = pd.date_range("2018-11-03", periods=60, freq="1h", tz="America/Sao_Paulo")
    assert index[day_starts(index, HOUR)].hour.tolist() == [0, 1, 0]


def test_holidays_of_a_region():
    days = pd.DatetimeIndex(["2021-11-02 09:00", "2021-12-25", "2021-03-03"])
    assert public_holidays(days, "AU-VIC").tolist() == [1, 1, 0]
    assert public_holidays(days, "au").tolist() == [0, 1, 0]


def test_the_lunar_new_year_is_right_and_counts_only_where_the_load_dips():
    days = pd.date_range("2001-01-01", "2049-12-31")
    first_days = days[festival_columns(days, ["lunar new year"])["lunar new year +0"] == 1]
    china = holidays.country_holidays("CN", years=range(2001, 2050), language="en_US")
    assert len(first_days) == 49
    assert all("Chinese New Year (Spring Festival)" in china.get_list(day) for day in first_days)
    frame = weeks(120)
    assert festivals_in(frame.index, frame["load"].to_numpy()) == []
    frame.loc["2021-02-10":"2021-02-20", "load"] /= 2
    assert festivals_in(frame.index, frame["load"].to_numpy()) == ["lunar new year"]


@pytest.mark.parametrize(
    ("options", "known", "past"),
    [
        ({}, ["temperature", "holiday"], ["price"]),
        ({"past": ["temperature"]}, ["holiday"], ["temperature"]),
        ({"known": ["price"]}, ["price"], ["temperature", "holiday"]),
        ({"known": [], "past": []}, [], []),
        ({"select": 1}, ["temperature", "holiday"], []),
    ],
)
def test_roles(options, known, past):
    found = inputs_of(weeks().assign(stuck=1.0), **options)
    assert (found.known, found.past) == (known, past)
    assert "stuck" in found.describe()["not used"]


def test_perceived_temperature_says_what_it_assumes_and_needs():
    frame = weeks().assign(dew_point=lambda f: f["temperature"] - 4)
    with pytest.warns(LfnetWarning, match="no rain column"):
        found = inputs_of(frame, perceived_temperature=True)
    assert found.needed_ahead == ["temperature", "holiday", "dew_point"]
    np.testing.assert_allclose(
        found.perceived.of(frame), pmv(frame["temperature"], vapour_from_dew_point(frame["dew_point"]))
    )
    with pytest.raises(LfnetError, match="such as 'temperature'"):
        inputs_of(frame[["load", "price"]], perceived_temperature=True)


@pytest.mark.parametrize("outliers", [True, False])
def test_a_spike_is_treated_as_missing_on_request(outliers):
    frame = weeks()
    frame.iloc[1100, 0] *= 3
    timeline = IMFDataModule(frame, "none", outliers=outliers, fill="periodic").dataset.timeline
    assert np.flatnonzero(np.isnan(timeline.measured)).tolist() == [1100] * outliers
    assert timeline.load[1100] == frame["load"].iloc[1100 - 168 * outliers]


def test_weekly_lags_of_a_ramp():
    lags = weekly_lags(np.arange(1000.0), np.zeros(1000), np.ones(1000), task())
    assert [values[900] for values in lags.values()] == [900 - 336, 900 - 504, 900 - 672, 900 - 420]
    assert [values[400] for values in lags.values()] == [64, 64, 64, (232 + 3 * 64) / 4]
    with pytest.raises(LfnetError, match="under a week"):
        weekly_lags(np.arange(1000.0), np.zeros(1000), np.ones(1000), task(name="week_ahead"))
