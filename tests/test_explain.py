"""Why this forecast: the parts add up, and on load whose causes are known they name the right one."""

import doctest
import io
from itertools import permutations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from lfnet import Forecaster, register
from lfnet.explain import parts
from lfnet.explain.explanation import ForecastExplanation
from lfnet.explain.parts import GROUPS, PARTS, group_of
from lfnet.members import Member
from tests.report.made_up import several
from tests.toy import TEST_START, known_at, quick, weeks

pytestmark = pytest.mark.filterwarnings("ignore::lfnet.LfnetWarning")

SAMPLES = sorted((Path(__file__).parent / "samples").glob("model-*"))
WEEK, HOUR = pd.Timedelta(weeks=1), pd.Timedelta(hours=1)
DAY = pd.Timestamp("2021-09-08")  # a Wednesday, the last of `causes`
PER_DEGREE, PER_WATT, HOLIDAY, WEEKEND = 12.0, -0.2, -150.0, -120.0
REGRESSIONS = {"name": "ridge", "members": ["ridge", "kernel", "quick"], "tune": "none"}


def causes():
    """Weather that wanders from day to day. Wind and price have no effect."""
    index = pd.date_range("2021-01-01", DAY + 23 * HOUR, freq="1h", name="timestamp")
    rng, days, hour = np.random.default_rng(0), len(index) // 24, index.hour.to_numpy()

    def wandering():
        return np.interp(np.arange(len(index)) / 24, np.arange(days + 1), rng.normal(size=days + 1))

    frame = pd.DataFrame(index=index)
    frame["temperature"] = 20 + 5 * wandering() - 3 * np.cos(2 * np.pi * (hour - 3) / 24)
    frame["radiation"] = np.sin(np.pi * (hour - 6) / 12).clip(0) * (500 + 200 * wandering()).clip(50)
    frame["holiday"] = np.repeat((rng.random(days) < 0.08) & (np.arange(days) < days - 15), 24) * 1.0
    frame["wind_speed"], frame["price"] = 10 + 3 * wandering(), 40 + 8 * wandering()
    return frame


def with_load(frame):
    usual = (
        1000
        + 100 * np.sin(2 * np.pi * (frame.index.hour - 9) / 24)
        + WEEKEND * (frame.index.day_of_week >= 5)
    )
    effects = PER_DEGREE * frame["temperature"] + PER_WATT * frame["radiation"] + HOLIDAY * frame["holiday"]
    noise = np.random.default_rng(1).normal(0, 3, len(frame))
    return frame.assign(load=effects + usual.to_numpy() + noise)[["load", *frame]]


def as_last_week():
    """`DAY` has the inputs of a week earlier."""
    frame = causes()
    frame.loc[DAY:] = frame.shift(168).loc[DAY:]
    return frame


@pytest.fixture(scope="module")
def taught():
    return quick(REGRESSIONS).fit(with_load(causes()).loc[: DAY - 2 * WEEK])


@pytest.fixture(scope="module")
def default():
    return quick(decomp="vmd").fit(weeks(), test_start=TEST_START)


def means(forecaster, frame, day=DAY):
    """From 06:00 on. Before, the members go by the last load: their training had no jump in the weather."""
    return forecaster.explain(known_at(frame, day)).table[list(PARTS)][6:].mean()


def checked(forecaster, frame, **options):
    """The explanation, once it is seen to extend the plain forecast, to add up, and to print."""
    why, plain = forecaster.explain(frame, **options), forecaster.predict(frame, **options)
    pd.testing.assert_frame_equal(why.table.iloc[:, : plain.shape[1]], plain, check_exact=True)
    np.testing.assert_allclose(
        why.table[["reference", *PARTS]].to_numpy().sum(axis=1), plain["forecast"], atol=1e-8
    )
    assert (why.similar_days["date"] < plain["timestamp"].max().tz_localize(None).normalize()).all()
    assert np.isfinite(why.similar_days["distance"]).all()
    assert "a week earlier" in str(why) and "nan" not in str(why)
    return why


@pytest.mark.parametrize(
    ("column", "change", "part", "effect"),
    [
        ("temperature", 6, "temperature", 6 * PER_DEGREE),
        ("temperature", -6, "temperature", -6 * PER_DEGREE),
        ("holiday", 1, "calendar", HOLIDAY),
    ],
)
def test_a_cause_gets_its_effect(taught, column, change, part, effect):
    frame = as_last_week()
    frame.loc[DAY:, column] += change
    found = means(taught, with_load(frame))
    assert found[part] == pytest.approx(effect, rel=0.25)
    assert found.drop(part).abs().max() < 0.2 * abs(effect)


def test_a_dull_day_goes_to_the_sun(taught):
    frame = as_last_week()
    frame.loc[DAY:, "radiation"] *= 0.4
    found, effect = means(taught, with_load(frame)), -1.5 * PER_WATT * frame.loc[DAY:, "radiation"][6:].mean()
    assert found["sun"] == pytest.approx(effect, rel=0.3)
    assert found.drop(["sun", "recent_load"]).abs().max() < 0.1 * effect


def test_a_hot_spell_is_no_change_of_level(taught):
    frame = as_last_week()
    frame.loc[DAY - 96 * HOUR :, "temperature"] += 6
    found = means(taught, with_load(frame))
    assert found["temperature"] == pytest.approx(6 * PER_DEGREE, rel=0.25)
    assert abs(found["recent_load"]) < 0.25 * 6 * PER_DEGREE


def test_a_change_of_level_goes_to_recent_load(taught):
    frame = with_load(as_last_week())
    frame.loc[DAY - 120 * HOUR :, "load"] += 150
    found = means(taught, frame)
    assert found["recent_load"] == pytest.approx(150, rel=0.3)
    assert found.drop("recent_load").abs().max() < 10


def test_a_holiday_a_week_earlier_goes_to_the_calendar(taught):
    frame = as_last_week()
    frame.loc[f"{DAY - WEEK:%Y-%m-%d}", "holiday"] = 1
    assert means(taught, with_load(frame))["calendar"] == pytest.approx(-HOLIDAY, rel=0.25)


def test_a_weekend_is_in_the_reference(taught):
    found = means(taught, with_load(causes()), DAY - 96 * HOUR)
    assert found["calendar"] == 0 and abs(found["recent_load"]) < 0.2 * abs(WEEKEND)


def test_inputs_without_effect_get_about_nothing(taught):
    frame = as_last_week()
    frame.loc[DAY:, "wind_speed"] += 5
    frame.loc[DAY - 48 * HOUR :, "price"] += 15
    assert 0 < abs(means(taught, with_load(frame))["other"]) < 5


def test_the_parts_are_shapley_values_of_plain_forecasts(taught):
    frame = known_at(with_load(causes()), DAY).assign(price=40.0)
    frame.loc[DAY:, "holiday"] = 1
    # Running means reach back over the origin, so the days before it are alike.
    weather = ["temperature", "radiation"]
    frame.loc[DAY - WEEK : DAY - HOUR, weather] = frame.shift(168).loc[DAY - WEEK : DAY - HOUR, weather]
    columns = dict(zip(GROUPS, (*weather, "holiday", "wind_speed"), strict=True))
    forecasts = {}

    def forecast(groups):
        if (key := frozenset(groups)) not in forecasts:
            changed, reverted = frame.copy(), [columns[group] for group in GROUPS if group not in groups]
            changed.loc[DAY:, reverted] = frame.shift(168).loc[DAY:, reverted]
            forecasts[key] = taught.predict(changed)["forecast"]
        return forecasts[key]

    table, orders = taught.explain(frame).table, list(permutations(GROUPS))
    for group in GROUPS:
        before = [order[: order.index(group)] for order in orders]
        gains = [forecast((*others, group)) - forecast(others) for others in before]
        np.testing.assert_allclose(table[group], np.mean(gains, axis=0), atol=0.01)
    np.testing.assert_allclose(table["reference"] + table["recent_load"], forecast(()), atol=0.01)


@pytest.mark.parametrize(
    ("feature", "group"),
    [
        ("temperature²", "temperature"),
        ("temperature 24 h", "temperature"),
        ("known tmax", "temperature"),
        ("known perceived_temperature", "temperature"),
        ("cloud 3 h", "sun"),
        ("known dni", "sun"),
        ("holiday", "calendar"),
        ("known school_holiday", "calendar"),
        ("known humidity", "other"),
    ],
)
def test_each_input_has_its_group(feature, group):
    assert group_of(feature) == group


def test_the_members_and_their_weights_give_the_forecast(default):
    why = checked(default, known_at(weeks(), TEST_START), quantiles=[0.2, 0.8])
    assert list(why.weights) == ["network", "ridge", "kernel", "quick"]
    np.testing.assert_allclose(why.table[list(why.weights)] @ why.weights.iloc[0], why.table["forecast"])
    np.testing.assert_array_equal(why.table["reference"], weeks()["load"][why.table["timestamp"] - WEEK])
    assert (why.table["sun"] == 0).all() and why.table["temperature"].all() and why.table["other"].all()


def test_nothing_after_the_origin_counts(default):
    whole, cut = (default.explain(f, origin=TEST_START) for f in (weeks(), known_at(weeks(), TEST_START)))
    pd.testing.assert_frame_equal(whole.table, cut.table)
    pd.testing.assert_frame_equal(whole.similar_days, cut.similar_days)


@pytest.mark.parametrize("model", [REGRESSIONS, REGRESSIONS | {"adapt": False}, "ridge"])
def test_a_repeated_day_is_the_most_similar(model):
    frame, twin = causes(), DAY - 10 * WEEK
    frame.iloc[-9 * 24 :] = frame.shift(10 * 168).iloc[-9 * 24 :]
    frame = known_at(with_load(frame), DAY)
    days = checked(quick(model).fit(frame), frame).similar_days
    assert days["date"][0] == twin and days["distance"].is_monotonic_increasing and len(days) == 5
    assert days["distance"].max() < 1
    then = frame.loc[twin : twin + 23 * HOUR]
    assert days.loc[0, ["mean_load", "peak_load", "mean_temperature"]].tolist() == pytest.approx(
        [then["load"].mean(), then["load"].max(), then["temperature"].mean()]
    )
    stored = days["peak_load"][0] if model == REGRESSIONS else np.nan
    assert days["rescaled_peak"][0] == pytest.approx(stored, rel=0.01, nan_ok=True)


def test_the_kernel_names_days_that_the_file_lacks_but_none_after_the_origin(taught):
    frame, day = with_load(causes()), pd.Timestamp("2021-05-05")
    why = checked(taught, known_at(frame, day).loc[day - WEEK : day + 23 * HOUR])
    old = why.similar_days[why.similar_days["date"] < day - WEEK]
    assert len(old) and old["peak_load"].isna().all() and old["rescaled_peak"].between(900, 1700).all()
    assert why.figure().axes[3].lines[old.index[0] + 1].get_linestyle() == "--"


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda sample: sample.name)
def test_stored_models_are_explained(sample):
    has_lightgbm = '"lightgbm"' in (sample / "model.json").read_text()
    if has_lightgbm:
        pytest.importorskip("lightgbm")
    why = checked(Forecaster.load(sample), sample / "input.csv")
    assert ("lightgbm" in why.table) == has_lightgbm


@pytest.mark.parametrize(
    ("model", "task", "step", "days"),
    [
        (REGRESSIONS, {"name": "day_ahead", "gap": "14h"}, "1h", 1),
        (REGRESSIONS, "week_ahead", "1h", 1),
        ("ridge", {"name": "week_ahead", "gap": "14h"}, "1h", 0),
        ("ridge", "one_step", "30min", 1),
        (REGRESSIONS, "day_ahead", "1D", 1),
        ({"name": "ridge", "adapt": False, "correct_days": 7}, "day_ahead", "1h", 1),
    ],
)
def test_every_task_is_explained_even_from_one_week(model, task, step, days):
    frame, day = weeks(140, step), pd.Timestamp("2021-05-10")
    forecaster = quick(model, task=task).fit(frame.loc[: day - 8 * WEEK])
    task = forecaster.fitted.preprocessor.task
    origin = day - task.gap * task.step
    dates = checked(forecaster, known_at(frame, origin)).similar_days["date"]
    assert len(dates) == 5 and (task.horizon < task.week or (dates.dt.day_of_week == day.day_of_week).all())
    why = checked(
        forecaster, known_at(frame, origin).loc[origin - forecaster.fitted.preprocessor.history * task.step :]
    )
    earlier = why.table["timestamp"] - WEEK
    np.testing.assert_array_equal(
        why.table["reference"], frame["load"][earlier.where(earlier < origin, earlier - WEEK)]
    )
    assert bool(len(why.similar_days)) == bool(days)
    why.figure().savefig(io.BytesIO(), dpi=30)


@pytest.mark.parametrize("trained_in_zone", [True, False])
@pytest.mark.parametrize(
    ("day", "hours"), [("2021-03-28", 23), ("2021-03-30", 24), ("2021-10-31", 25), ("2021-11-02", 24)]
)
def test_the_reference_follows_the_clock(day, hours, trained_in_zone):
    start = pd.Timestamp(day) - 7 * WEEK
    frame = weeks(52, start=f"{start:%Y-%m-%d}")
    forecaster = quick(REGRESSIONS)
    zoned = frame.tz_localize("UTC").tz_convert("Europe/Berlin")
    forecaster.fit((zoned if trained_in_zone else frame).iloc[: 45 * 24])
    origin = pd.Timestamp(day, tz="Europe/Berlin")
    table = checked(forecaster, known_at(zoned, origin)).table
    by_wall = zoned["load"].tz_localize(None).groupby(level=0).first()
    assert len(table) == hours
    np.testing.assert_array_equal(table["reference"], by_wall[table["timestamp"].dt.tz_localize(None) - WEEK])
    checked(forecaster, known_at(zoned, origin).loc[origin - 169 * HOUR :])


def test_without_weather_all_is_recent_load():
    frame = weeks()[["load"]]
    why = checked(quick("ridge").fit(frame), frame)
    assert (why.table[list(GROUPS)] == 0).all(axis=None) and "temperature" in why.table
    assert why.similar_days["mean_temperature"].isna().all()


@pytest.mark.slow
def test_each_series_is_explained_as_if_alone(monkeypatch):
    names = ["=cmd", r"$\x$", "c", "d", "e"]
    frame = pd.concat(weeks(seed=seed).assign(series=name) for seed, name in enumerate(names))
    forecaster, frame = quick(REGRESSIONS).fit(frame), known_at(frame, weeks().index[-24])
    monkeypatch.setattr(parts, "MOST_ROWS", 7000)  # two series at a time
    why = checked(forecaster, frame)
    assert why.weights["series"].tolist() == names and why.weights["ridge"].nunique() == len(names)
    alone = forecaster.explain(frame[frame["series"] == "d"])
    for found, expected in ((why.table, alone.table), (why.similar_days, alone.similar_days)):
        pd.testing.assert_frame_equal(found[found["series"] == "d"].reset_index(drop=True), expected)
    assert "first 4 of 5 series" in str(why)
    why.figure().savefig(io.BytesIO(), dpi=30)  # the second name is no formula


def test_a_series_that_training_never_saw_gets_the_plain_measure():
    forecaster = quick(REGRESSIONS).fit(several(weeks(), [1, 2]))
    days = checked(forecaster, known_at(several(weeks(), [3], ["new"]), TEST_START)).similar_days
    assert len(days) == 5 and days["rescaled_peak"].isna().all()


def test_from_another_hour_the_scheduled_forecasts_parts_are_stitched(default):
    frame, origin = weeks(), TEST_START + 14 * HOUR
    table = checked(default, known_at(frame, origin)).table
    today = default.explain(known_at(frame, TEST_START)).table
    np.testing.assert_allclose(table[list(GROUPS)][:10], today[list(GROUPS)][14:], atol=1e-6)
    assert table["temperature"][10:].all()


def test_a_member_that_forecast_alone_is_explained_alone():
    forecaster = quick(task={"name": "day_ahead", "horizon": "6h"}).fit(weeks())
    why = checked(forecaster, known_at(weeks(), TEST_START + 14 * HOUR))
    assert why.weights.iloc[0].dropna().to_dict() == {"network": 1}
    assert why.table["network"].equals(why.table["forecast"]) and why.table["ridge"].isna().all()


def test_a_forecast_that_stops_at_zero_has_no_parts_below_it():
    @register
    class Steep(Member):
        name = "temperature"  # as one of the parts

        def forecast(self, known):
            return 1000 * known.input("temperature", known.horizon) - 4000

    frame = known_at(weeks(), TEST_START)
    table = checked(quick("temperature").fit(frame), frame).table
    assert (table[["forecast", "temperature", "temperature_member"]] == 0).all(axis=None)


def test_the_figure_shows_the_tables(default):
    why = default.explain(known_at(weeks(), TEST_START))
    forecast, members, changes, days = why.figure().axes
    np.testing.assert_array_equal(forecast.lines[1].get_ydata(), why.table["reference"])
    np.testing.assert_array_equal(members.lines[1].get_ydata(), why.table["network"])
    heights = np.sum([bars.datavalues for bars in changes.containers], axis=0)
    np.testing.assert_allclose(heights, why.table["forecast"] - why.table["reference"])
    assert [line.get_ydata().max() for line in days.lines[1:]] == why.similar_days["peak_load"].tolist()


def test_the_example_in_the_help_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner()
    for example in doctest.DocTestFinder().find(ForecastExplanation):
        runner.run(example)
    assert runner.tries and not runner.failures
