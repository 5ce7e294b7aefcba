"""Issue times, and measurements beside forecasts: an origin reads what was out by then, and nothing later."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest

from lfnet import Forecaster, LfnetError, LfnetWarning, read_load
from lfnet.data.dataset import WindowDataset
from lfnet.evaluation import backtest
from lfnet.job import Job
from lfnet.run import run
from tests.forecast_weather import HOUR, REGRESSIONS, archive, morning, paired, regressions, sensitive
from tests.toy import quick, stored

START, DAY = pd.Timestamp("2022-03-20"), pd.Timestamp("2022-03-30")
TASKS = {"day": "day_ahead", "gap": {"gap": "16h"}, "two days": {"horizon": "36h"}, "step": "one_step"}


def origin_of(task, day=DAY):
    return day - 16 * (task == "gap") * HOUR


def forecasts(model, frame):
    return backtest(model, frame).table().drop(columns="actual")


@pytest.fixture(scope="module")
def issued():
    frame = sensitive()
    return frame[["load"]], archive(frame)


@pytest.fixture(scope="module")
def pair():
    frame = paired()
    return frame, regressions().fit(frame, test_start=START)


@pytest.mark.parametrize("task", TASKS)
def test_each_origin_reads_the_newest_issue_that_was_out(issued, task):
    load, runs = issued
    data = regressions(TASKS[task]).datamodule(read_load(load, weather=runs), test_start=START)
    known = data.dataset.at(np.sort(np.random.default_rng(0).choice(data.strata[1], 12)))
    mean, std = data.dataset.preprocessor.inputs.moments["temperature"]
    offsets = np.arange(known.task.gap + known.task.horizon)
    for origin, values in zip(known.times(0), known.input("temperature", offsets), strict=True):
        newest = runs[runs["issue_time"] <= origin].groupby("valid_time")["temperature"].last()
        np.testing.assert_allclose(mean + std * values, newest[origin + offsets * HOUR], atol=1e-4)


def test_what_derives_from_a_temperature_ahead_is_that_of_a_file_that_ends_at_the_origin(issued):
    load, runs = issued
    dataset = regressions().datamodule(read_load(load, weather=runs), test_start=START).dataset
    runs = runs[runs["issue_time"] <= (runs["valid_time"].dt.normalize() + 24 * HOUR).clip(upper=DAY)]
    then = load.assign(temperature=runs.groupby("valid_time")["temperature"].last())
    plain = WindowDataset(dataset.preprocessor, dataset.preprocessor.timeline({"": then}))
    origin, offsets = np.array([load.index.get_loc(DAY)]), np.arange(-48, 24)
    ours, theirs = (one.at(origin).inputs(one.timeline.feature_names, offsets) for one in (dataset, plain))
    np.testing.assert_allclose(ours, theirs, atol=1e-5)


@pytest.mark.parametrize(
    ("task", "kind"),
    [
        pytest.param(task, kind, marks=() if task == "gap" else pytest.mark.slow)
        for task in TASKS
        for kind in ("issues", "pair", "all at once")
    ],
)
def test_weather_that_was_issued_or_measured_after_an_origin_changes_nothing_up_to_it(task, kind):
    frame, origin = paired(90), origin_of(task)
    runs = archive(frame)
    if kind == "all at once":
        runs = pd.concat(
            [runs.assign(station=n, temperature=archive(frame, seed=n)["temperature"]) for n in (1, 2)]
        )

    def read(shift):
        later = runs.assign(temperature=runs["temperature"] + shift * (runs["issue_time"] > origin))
        own = frame.assign(temperature=frame["temperature"] + shift * (frame.index >= origin))
        sources = {"issues": (own[["load"]], later), "pair": (own, None)}
        load, weather = sources.get(kind, (own[["load", "temperature"]], later))
        return read_load(load, weather=weather)

    model = quick(task=TASKS[task]).fit(read(0), test_start=START)
    assert bool(model.fitted.preprocessor.inputs.corrections) == (kind != "issues")
    first, second = forecasts(model, read(0)), forecasts(model, read(30))
    early = first["origin"] <= origin
    pd.testing.assert_frame_equal(first[early], second[early], check_exact=True)
    assert (first["forecast"] != second["forecast"])[~early].any()
    served = [model.predict(read(shift), origin=origin) for shift in (0, 30)]
    pd.testing.assert_frame_equal(*served, check_exact=True)
    np.testing.assert_allclose(served[0]["forecast"], first["forecast"][first["origin"] == origin], rtol=1e-5)


def test_a_fit_knows_no_issue_from_after_its_end(issued, tmp_path):
    load, runs = issued
    later = runs.assign(temperature=runs["temperature"] + 9 * (runs["issue_time"] > START))
    fits = (quick().fit(read_load(load, weather=one), test_start=START) for one in (runs, later))
    first, second = (stored(fit, tmp_path / str(n)) for n, fit in enumerate(fits))
    assert first == second


def test_a_forecast_from_the_afternoon_takes_that_afternoons_issue_and_no_later_one(issued):
    load, runs = issued
    model, origin = regressions().fit(read_load(load, weather=runs), test_start=START), DAY + 14 * HOUR

    def forecast(warmer):
        weather = runs.assign(temperature=runs["temperature"] + 3 * warmer)
        return model.predict(morning(load, origin), weather=weather)["forecast"]

    usual = forecast(0)
    assert (forecast(runs["issue_time"] > origin) == usual).all()
    assert (forecast(runs["issue_time"] == DAY + 9 * HOUR) - usual)[:10].min() > 20


def test_one_run_with_the_week_before_it_will_do_and_so_will_plain_weather(issued):
    load, runs = issued
    model, truth = regressions().fit(read_load(load[:DAY][:-1], weather=runs)), sensitive()["temperature"]
    weather = truth[DAY - 8 * 24 * HOUR : DAY + 30 * HOUR].rename_axis("valid_time").reset_index()
    rows = morning(load, DAY, days=8)
    plain, one_run = (
        model.predict(rows, weather=w) for w in (weather, weather.assign(issue_time=DAY - HOUR))
    )
    pd.testing.assert_frame_equal(plain, one_run)
    with pytest.raises(LfnetError, match="Only issues up to the origin, 2022-03-30 00:00, count"):
        model.predict(rows, weather=weather.assign(issue_time=DAY + HOUR))


def test_a_later_issue_that_fills_a_gap_changes_nothing_before_it(issued):
    load, runs = issued
    gap = runs["valid_time"].between(START + 24 * HOUR, START + 72 * HOUR)
    model = regressions().fit(read_load(load, weather=runs[~gap]), test_start=START)
    backfill = runs[gap].drop_duplicates("valid_time").assign(issue_time=DAY + HOUR)
    tables = (
        forecasts(model, read_load(load, weather=w)) for w in (runs[~gap], pd.concat([runs[~gap], backfill]))
    )
    pd.testing.assert_frame_equal(*(table[table["origin"] <= DAY] for table in tables), check_exact=True)


@pytest.mark.parametrize("measured", ["temperature", "temperature_observed"])
def test_a_measurement_that_an_archive_repeats_beside_each_issue_is_past_only(issued, measured):
    load, runs = issued
    runs = runs.rename(columns={"temperature": "temperature_forecast"})
    runs[measured] = sensitive()["temperature"][runs["valid_time"]].to_numpy()
    inputs = regressions().datamodule(read_load(load, weather=runs)).dataset.preprocessor.inputs
    assert (inputs.known, inputs.measured) == (["temperature_forecast"], [measured])


def test_measurements_count_once_they_are_published_and_too_late_ones_are_noted():
    frame = paired(60)
    rows = frame.pop("temperature").rename("temperature_observed").rename_axis("valid_time").reset_index()

    def inputs(delay):
        weather = rows.assign(issue_time=rows["valid_time"] + delay * HOUR)
        return regressions().datamodule(read_load(frame, weather=weather)).dataset.preprocessor.inputs

    assert inputs(2).measured == ["temperature_observed"]
    with pytest.warns(
        LfnetWarning, match="of 'temperature_observed' came out by the first origin after its time"
    ):
        inputs(20)


def test_a_perceived_temperature_from_issues_is_served_as_it_was_backtested(issued):
    frame = read_load(issued[0], weather=issued[1])
    model = regressions(perceived_temperature=True).fit(frame, test_start=START)
    table = forecasts(model, frame)
    np.testing.assert_allclose(
        model.predict(frame, origin=DAY)["forecast"], table["forecast"][table["origin"] == DAY], rtol=1e-6
    )


def test_issues_that_do_not_reach_the_horizon_are_noted():
    frame = sensitive(60)
    with pytest.warns(LfnetWarning, match="no weather had been issued by the origin"):
        regressions({"gap": "16h"}).datamodule(
            read_load(frame[["load"]], weather=archive(frame, hours=(0, 24)))
        )


def test_the_pair_beats_the_forecast_alone_and_its_bands_hold(pair):
    frame, model = pair
    alone = frame.drop(columns="temperature")
    table, other = (
        backtest(model, frame).table(),
        backtest(regressions().fit(alone, test_start=START), alone).table(),
    )
    errors = [(one["forecast"] - one["actual"]).abs().mean() for one in (table, other)]
    assert errors[0] < 0.9 * errors[1]
    assert 0.8 < table["actual"].between(table["q05"], table["q95"]).mean() < 0.98


def test_the_bands_are_as_wide_as_the_weather_forecast_is_bad(pair):
    worse = paired(error=2.5)
    tables = [
        backtest(model, frame).table()
        for frame, model in (pair, (worse, regressions().fit(worse, test_start=START)))
    ]
    good, bad = ((table["q95"] - table["q05"]).mean() for table in tables)
    assert bad > 1.5 * good


def test_the_correction_removes_a_bias_and_members_learn_from_the_measurements(pair):
    frame, model = pair
    result, inputs = backtest(model, frame), model.fitted.preprocessor.inputs
    dataset, (mean, std) = (
        WindowDataset(model.fitted.preprocessor, result.timeline),
        inputs.moments[inputs.temperature],
    )
    rows = result.origins[:, None] + np.arange(24)

    def error(values):
        return np.sqrt(np.mean((values - frame["temperature"].to_numpy()[rows]) ** 2))

    ahead, learned = (
        mean + std * at(result.origins).input("temperature", np.arange(24))
        for at in (dataset.at, dataset.in_hindsight)
    )
    assert (inputs.known, inputs.past, inputs.measured) == (["temperature_forecast"], [], ["temperature"])
    assert error(learned) < 0.3 < error(ahead) < 0.5 * error(frame["temperature_forecast"].to_numpy()[rows])


def test_a_measurement_that_says_less_than_its_forecast_counts_for_less():
    frame = sensitive()
    noisy = frame["temperature"] + np.random.default_rng(0).normal(0, 1, len(frame) // 24).repeat(24)
    data = regressions().datamodule(frame.assign(temperature_observed=noisy))
    assert data.dataset.preprocessor.inputs.corrections["temperature"].share < 0.3


@pytest.mark.parametrize(
    ("forecast", "measured"),
    [
        ("temperature", "temperature_obs"),
        ("Temp fcst", "Temperature"),
        ("temperature_day_ahead", "temperature_real"),
        ("T2M predicted", "Actual temp"),
        ("预报温度", "温度"),
    ],
)
def test_a_pair_is_known_by_many_names(forecast, measured):
    frame = paired(40).rename(columns={"temperature_forecast": forecast, "temperature": measured})
    inputs = regressions().datamodule(frame).dataset.preprocessor.inputs
    assert (inputs.known, inputs.measured) == ([forecast], [measured])


def test_the_user_may_call_both_known_or_do_without_the_measurement():
    both, alone = (
        regressions(**options).datamodule(paired(40)).dataset.preprocessor.inputs
        for options in ({"known": ["temperature", "temperature_forecast"]}, {"past": []})
    )
    assert (both.known, both.corrections) == (["temperature", "temperature_forecast"], {})
    assert (alone.known, alone.corrections, alone.unused) == (["temperature_forecast"], {}, ["temperature"])


def test_a_pair_in_two_units_is_not_mixed():
    frame = paired(40).assign(temperature=lambda rows: 32 + 1.8 * rows["temperature"])
    with pytest.warns(LfnetWarning, match="is not corrected by 'temperature'.*same unit"):
        inputs = regressions().datamodule(frame).dataset.preprocessor.inputs
    assert (inputs.past, inputs.corrections) == (["temperature"], {})


def test_a_saved_model_goes_on_from_a_week_as_from_the_whole_history(pair, tmp_path):
    frame, model = pair
    model.save(tmp_path)
    loaded, day = Forecaster.load(tmp_path), START + 3 * 24 * HOUR
    with warnings.catch_warnings():
        warnings.simplefilter("error", LfnetWarning)
        short, whole = (
            loaded.predict(morning(frame, day, days=7)[: day + 23 * HOUR]),
            model.predict(morning(frame, day)[: day + 23 * HOUR]),
        )
        updated = loaded.update(frame[START - 7 * 24 * HOUR : DAY - HOUR]).predict(
            morning(frame, DAY, days=7)[: DAY + 23 * HOUR]
        )
    pd.testing.assert_frame_equal(short, whole, rtol=1e-6)
    table = forecasts(model, frame)
    np.testing.assert_allclose(updated["forecast"], table["forecast"][table["origin"] == DAY], rtol=1e-4)


@pytest.mark.parametrize(
    ("lacking", "note"),
    [("temperature", "Add the measurements"), ("temperature_forecast", "Keep past forecasts")],
)
def test_a_morning_without_the_past_of_one_of_the_pair_is_forecast_with_a_note(pair, lacking, note):
    frame, model = pair
    day = START + 2 * 24 * HOUR
    rows = morning(frame, day, days=8)
    rows.loc[: day - HOUR, lacking] = np.nan
    with pytest.warns(LfnetWarning, match=note):
        table = model.predict(rows.dropna(axis=1, how="all"))
    assert (table["forecast"] - frame["load"][table["timestamp"]].to_numpy()).abs().mean() < 60


def test_missing_weather_is_guessed_and_a_forecast_is_explained_with_a_pair(pair):
    frame, model = pair
    rows = morning(frame, DAY)
    explained = model.explain(rows)
    table = explained.table
    parts = table[["recent_load", "temperature", "sun", "calendar", "other"]].sum(axis=1)
    np.testing.assert_allclose(table["reference"] + parts, table["forecast"])
    warmer = frame["temperature"].diff(168)[DAY : DAY + 23 * HOUR].mean()
    assert table["temperature"].mean() == pytest.approx(25 * warmer, abs=40)
    rows.loc[DAY:, "temperature_forecast"] = np.nan
    filled = model.predict(rows, missing_weather="fill")
    assert set(filled["guessed"]) == {"temperature_forecast"}
    assert (filled["q95"] - filled["q05"]).mean() > (table["q95"] - table["q05"]).mean()


def test_the_report_states_the_real_cost_of_the_weather_forecast(tmp_path):
    frame = paired(error=2.0)
    frame.rename(columns={"temperature_forecast": "T"})[["load", "T"]].rename(
        columns={"T": "temperature"}
    ).to_csv(tmp_path / "load.csv")
    frame[["temperature"]].to_csv(tmp_path / "observed.csv")
    data = {
        "path": str(tmp_path / "load.csv"),
        "weather": str(tmp_path / "observed.csv"),
        "test_start": str(START),
    }
    folder = run(Job(data, decomp="none", model=REGRESSIONS), tmp_path / "run", quiet=True)
    metrics = json.loads((folder / "metrics.json").read_text(encoding="utf-8"))
    found, errors = metrics["weather_error"], (frame["temperature_forecast"] - frame["temperature"])[START:]
    assert not found["simulated"]
    assert found["sigma_celsius"] == pytest.approx(np.sqrt((errors**2).mean()))
    assert found["disturbed"]["mae"] == pytest.approx(metrics["scores"]["forecast"]["mae"])
    assert found["observed"]["mae"] < 0.7 * found["disturbed"]["mae"]
    assert "the real forecast changes the MAE" in (folder / "report.html").read_text(encoding="utf-8")
    last = pd.read_csv(folder / "forecasts.csv")["forecast"][-24:]
    served = Forecaster.load(folder / "model").predict(folder / "example_input.csv")
    np.testing.assert_allclose(served["forecast"], last, rtol=1e-5)
