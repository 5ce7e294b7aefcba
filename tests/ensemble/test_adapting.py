"""`model.adapt`: what it gains after a change, and that service repeats the backtest."""

import copy
import warnings

import numpy as np
import pandas as pd
import pytest

from lfnet import Forecaster, LfnetWarning
from lfnet.evaluation import backtest
from tests.report.made_up import changed
from tests.toy import known_at, quick, stored, weeks

START, DAY = pd.Timestamp("2021-03-20"), pd.Timedelta("1D")
REGRESSIONS = {"members": ["ridge", "kernel", "quick"], "tune_evaluations": 20}
TASKS = {
    "day ahead": "day_ahead",
    "a gap": {"name": "day_ahead", "gap": "16h"},
    "week ahead": "week_ahead",
    "one step": "one_step",
}


def days(count=110, **options):
    return weeks(count, "2h", **options)


def same(served, tested, origin):
    expected = tested[tested["origin"] == origin].drop(columns="actual").reset_index(drop=True)
    assert len(expected)
    pd.testing.assert_frame_equal(served, expected, rtol=1e-5, check_dtype=False)


def origins_of(table):
    return table["origin"].drop_duplicates().sort_values().tolist()


@pytest.fixture(scope="module")
def fitted():
    return quick().fit(days(), test_start=START)


@pytest.mark.parametrize("task", TASKS)
@pytest.mark.parametrize("several", [False, True])
def test_predict_repeats_the_backtest_and_changes_nothing(task, several, tmp_path):
    frame = changed(days(), 1.3, "2021-03-25")
    if several:
        frame = pd.concat([frame.assign(series="a"), days(seed=1)["2021-02-10":].assign(series="b")])
    forecaster = quick(task=TASKS[task]).fit(frame, test_start=START)
    before, tested = stored(forecaster, tmp_path / "model"), backtest(forecaster, frame).table()
    loaded, origins = Forecaster.load(tmp_path / "model"), origins_of(tested)
    for origin in (origins[0], origins[len(origins) // 2], origins[-1]):
        same(loaded.predict(known_at(frame, origin)), tested, origin)
    assert stored(loaded, tmp_path / "model")[0] == before[0]


@pytest.mark.parametrize("task", TASKS)
def test_daily_updates_from_files_of_one_week_repeat_the_backtest(task, tmp_path):
    frame = changed(days(95), 0.7, "2021-03-22")
    model = {"update": 0, "tune": "none"}  # or the network would train further
    if task == "one step":  # here an update fits the ridge again, unless the data is short
        frame = pd.concat([days(100, start="2020-09-23"), frame])
    forecaster = quick(model, task=TASKS[task]).fit(frame, test_start=START)
    tested = backtest(forecaster, frame).table()
    for origin in origins_of(tested)[:: 12 if task == "one step" else 1][1:]:
        week = known_at(frame, origin)[origin - 7 * DAY :]
        with warnings.catch_warnings():
            warnings.filterwarnings("error", "The model skipped")
            same(forecaster.predict(week), tested, origin)
            forecaster.update(week).save(tmp_path / "model")
            forecaster = Forecaster.load(tmp_path / "model")
            same(forecaster.predict(week), tested, origin)


def test_an_update_with_the_network_is_the_backtests_refit(fitted):
    frame, origin = days(), START + 10 * DAY
    updated = copy.copy(fitted).update(known_at(frame, origin))
    tested = backtest(fitted, frame, refit_every=10).table()
    for later in (origin, origin + 4 * DAY):
        same(updated.predict(known_at(frame, later)), tested, later)


@pytest.mark.parametrize("task", ["day ahead", "a gap", "week ahead"])
@pytest.mark.filterwarnings("error:The model skipped")
def test_it_learns_across_a_clock_change(task):
    frame = weeks(110).tz_localize("UTC").tz_convert("Europe/Berlin")
    forecaster = quick(REGRESSIONS, task=TASKS[task]).fit(frame, test_start=START)
    tested = backtest(forecaster, frame).table()
    for origin in origins_of(tested)[8:13]:
        same(forecaster.predict(known := known_at(frame, origin)), tested, origin)
        same(forecaster.update(known).predict(known), tested, origin)


@pytest.mark.parametrize(
    ("start", "day", "hours"), [("2021-01-01", "2021-03-28", 23), ("2021-08-01", "2021-10-31", 25)]
)
def test_a_model_without_a_time_zone_learns_from_a_file_with_one(start, day, hours):
    plain = weeks(100, start=start)
    forecaster = quick(REGRESSIONS).fit(plain[: 80 * 24])
    index = pd.date_range(start, plain.index[-1], freq="1h", tz="Europe/Berlin")
    zoned = plain.loc[index.tz_localize(None)].set_axis(index)
    served, expected = (forecaster.predict(frame, origin=day) for frame in (zoned, plain))
    assert served["timestamp"].tolist() == list(pd.date_range(day, periods=hours, freq="1h", tz=index.tz))
    by_time = expected.set_index("timestamp")["q95"]
    np.testing.assert_allclose(served["q95"], by_time[served["timestamp"].dt.tz_localize(None)], rtol=1e-3)
    one, other = (
        copy.copy(forecaster).update(f).fitted.adaptation.records[""]["end"] for f in (zoned, plain)
    )
    assert np.array_equal(one, other)


def test_a_forecast_from_before_the_last_update_says_what_it_knows(fitted):
    updated = copy.copy(fitted).update(days())
    with pytest.warns(LfnetWarning, match="learned the load up to 2021-04-21T00:00:00, beyond"):
        updated.predict(days(), origin="2021-04-15")


@pytest.mark.filterwarnings("error:The model skipped")
def test_a_day_that_lacks_only_its_last_hour_is_not_skipped():
    quick(REGRESSIONS).fit(weeks()[:"2021-02-10"]).update(weeks()[:"2021-02-13 22:00"])


def test_a_new_series_learns_from_files_of_one_week():
    frame = pd.concat([days(seed=seed).assign(series=name) for seed, name in enumerate("abc")])
    forecaster = quick(REGRESSIONS).fit(frame[(frame["series"] != "c") & (frame.index < START)])
    for end in pd.date_range(START + DAY, periods=4):
        forecaster.update(frame[(frame.index >= end - 7 * DAY) & (frame.index < end)])
    assert len(forecaster.fitted.adaptation.records["c"]["end"]) == 3


def test_one_outage_does_not_spoil_the_bands_for_months():
    frame = days(400)
    forecaster = quick(REGRESSIONS).fit(frame, test_start="2021-06-01")
    usual, after = (
        backtest(forecaster, data, "2021-07-05").table()
        for data in (frame, changed(frame, 0.05, "2021-06-05", "2021-06-05"))
    )
    ratios = ((after["q95"] - after["q05"]) / (usual["q95"] - usual["q05"])).groupby(after["origin"].dt.month)
    assert ratios.mean().between(0.8, 2).all()


def test_quick_learns_as_well_after_days_without_any_load():
    frame = days(90)
    errors = [
        backtest(quick("quick").fit(data, test_start="2021-03-01"), data).scores()["forecast"]["mae"]
        for data in (frame, changed(frame, 0, "2021-01-01", "2021-01-12"))
    ]
    assert errors[1] < 1.5 * errors[0]


def test_skipped_days_are_noted_and_the_week_still_gives_a_forecast(fitted):
    origin = START + 30 * DAY
    known = known_at(days(), origin)
    with pytest.warns(LfnetWarning, match="skipped 27 days since 2021-03-20"):
        fitted.predict(known[origin - 10 * DAY :])
    with pytest.warns(LfnetWarning, match="skipped 30 days since 2021-03-20"):
        short = fitted.predict(known[origin - 7 * DAY :])
    with warnings.catch_warnings():
        warnings.simplefilter("error", LfnetWarning)
        np.testing.assert_allclose(
            short["forecast"], fitted.predict(known, origin=origin)["forecast"], rtol=0.1
        )


def test_days_without_their_weather_teach_nothing(fitted):
    known = known_at(days(), START + 20 * DAY)
    known.loc["2021-03-22":"2021-03-24", "temperature"] = np.nan
    with pytest.warns(LfnetWarning, match=r"skipped \d+ days"):
        fitted.predict(known)


@pytest.mark.parametrize("factor", [0.7, 1.3])
def test_three_weeks_after_a_lasting_step_the_error_is_the_usual_one(factor):
    frame, step = days(420), pd.Timestamp("2022-01-10")
    forecaster = quick(REGRESSIONS).fit(frame, test_start="2022-01-01")
    usual, after = (
        backtest(forecaster, data, step + 21 * DAY).table() for data in (frame, changed(frame, factor, step))
    )
    errors = [(table["forecast"] / table["actual"] - 1).abs().mean() for table in (usual, after)]
    assert errors[1] < 1.25 * errors[0]
    assert after["actual"].between(after["q05"], after["q95"]).mean() > 0.8


@pytest.mark.slow
def test_after_a_change_of_shape_the_weights_move_and_it_beats_the_frozen_model():
    frame = days(300)
    closed = (frame.index >= "2021-09-01") & frame.index.hour.isin([8, 10, 12, 14])
    frame.loc[closed, "load"] -= 300 * (frame.index[closed].day_of_week < 5)
    adapting, frozen = (
        backtest(quick({"adapt": adapt}, steps=100).fit(frame, test_start="2021-08-15"), frame)
        for adapt in (True, False)
    )
    late = slice(-30, None)
    errors = [
        np.abs(result.forecasts["forecast"] - result.actual)[late].mean() for result in (adapting, frozen)
    ]
    assert errors[0] < 0.75 * errors[1]
    assert np.ptp(frozen.weights["network"]) == 0 < np.ptp(adapting.weights["network"])
    assert np.array_equal(adapting.forecasts["network"], frozen.forecasts["network"])
    assert all((weights >= 0).all() for weights in adapting.weights.values())
    np.testing.assert_allclose(sum(adapting.weights.values()), 1)


def test_each_series_has_weights_and_bands_of_its_own():
    calm, rough = days(200), days(200)
    late = rough.index >= "2021-05-15"
    rough.loc[late, "load"] += np.random.default_rng(0).normal(0, 100, late.sum())
    frame = pd.concat([calm.assign(series="calm"), rough.assign(series="rough")])
    result = backtest(quick(REGRESSIONS).fit(frame, test_start="2021-05-15"), frame).by_series()
    widths = {
        name: (part.quantiles["q95"] - part.quantiles["q05"])[-20:].mean() for name, part in result.items()
    }
    assert widths["rough"] > 3 * widths["calm"]
    assert abs(result["rough"].weights["ridge"][-1] - result["calm"].weights["ridge"][-1]) > 0.05


def test_a_model_keeps_a_bounded_number_of_days():
    frame = days(150)
    forecaster = quick({"name": "kernel", "most_days": 40, "tune": "none"}).fit(frame[:"2021-03-31"])
    (fit,) = forecaster.update(frame).fitted.members["kernel"].daily_.values()
    assert fit.process.days["number"].tolist() == list(range(18778 - 40, 18778))  # up to 2021-05-30
