import numpy as np
import pandas as pd
import pytest

from lfnet import Forecaster, LfnetError, LfnetWarning
from lfnet.cli import main
from lfnet.ensemble.correction import Correction
from lfnet.evaluation.backtesting import backtest
from lfnet.training import IMFDataModule
from tests.toy import known_at, quick, weeks

PRIOR_DAYS = 10
CORRECTED = {"name": "lstm", "correct_days": 14, "adapt": False}


def flat(days=80, start="2021-01-01", zone=None):
    """Every day is the same, so every origin has the same level."""
    index = pd.date_range(start, periods=24 * days, freq="1h", tz=zone)
    return pd.DataFrame({"load": 1000.0 + 10 * index.hour}, index=index)


def shifts(frame, miss, days=14, task="day_ahead"):
    """The corrections in the test span of a forecast that is too low by `miss(times)`."""
    data = IMFDataModule(frame, "none", task)
    timeline = data.dataset.timeline

    def forecast(known):
        origins = known._origins
        rows = timeline.horizon_rows(origins)[0]
        return timeline.actual(origins) - miss(rows, timeline)

    return data, Correction(days).at(data.dataset, data.test, forecast)


def test_a_steady_error_is_taken_back_by_its_share_of_the_evidence():
    _, found = shifts(flat(), lambda rows, _: 20.0 + rows % 24)
    np.testing.assert_allclose(
        found, np.broadcast_to((20 + np.arange(24)) * 14 / (14 + PRIOR_DAYS), found.shape)
    )


def test_one_wild_day_counts_as_two_usual_ones():
    data, found = shifts(flat(), lambda rows, _: np.where(rows // 24 == 60, 900.0, 10.0))
    after = (data.test // 24 > 60) & (data.test // 24 <= 74)
    np.testing.assert_allclose(found[:, 5], np.where(after, 150, 140) / (14 + PRIOR_DAYS))


def test_the_hours_in_a_gap_have_a_day_less_to_go_by():
    _, found = shifts(flat(), lambda rows, _: 10.0, task={"name": "day_ahead", "gap": "14h"})
    days = np.where(np.arange(24) < 10, 14, 13)
    np.testing.assert_allclose(found[0], 10 * days / (days + PRIOR_DAYS))


def test_each_series_is_corrected_by_its_own_errors():
    frame = pd.concat([flat().assign(series=name) for name in "AB"])
    data, found = shifts(frame, lambda rows, timeline: 10.0 * timeline.series[rows], days=35)
    expected = 10 * data.dataset.timeline.series[data.test] * 35 / (35 + PRIOR_DAYS)
    np.testing.assert_allclose(found[:, 0], expected)


@pytest.mark.parametrize("start", ["2021-01-15", "2021-08-20"])
def test_corrections_keep_to_the_clock_when_it_changes(start):
    def hours(rows, timeline):
        return timeline.index.hour.to_numpy()[rows]

    data, found = shifts(
        flat(start=start, zone="Europe/Berlin"), lambda *at: np.where(hours(*at) == 8, 1.0, -1.0)
    )
    timeline = data.dataset.timeline
    rows, within = timeline.horizon_rows(data.test)
    assert set(timeline.lengths(data.test)) > {24}
    assert np.array_equal((found > 0)[within], (hours(rows, timeline) == 8)[within])


@pytest.mark.parametrize("model", [{"adapt": False}, {"blend": False}], ids=["frozen", "adapting"])
def test_it_follows_a_change_of_shape_after_training(model):
    frame = weeks(100)
    frame.loc[(frame.index >= "2021-03-10") & frame.index.hour.isin([11, 12, 13]), "load"] -= 100
    plain, corrected = (
        backtest(quick(model | {"correct_days": days}).fit(frame, test_start="2021-03-10"), frame)
        .table()
        .query("timestamp.dt.hour == 12")
        for days in (0, 14)
    )
    before, after = ((table["forecast"] - table["actual"])[14:].mean() for table in (plain, corrected))
    assert 0 < after < 0.8 * before


def test_predict_notes_a_file_too_short_to_correct_in_full(recwarn):
    frame = known_at(weeks(), pd.Timestamp("2021-02-18"))
    forecaster = quick(CORRECTED).fit(frame)
    recwarn.clear()
    pd.testing.assert_frame_equal(forecaster.predict(frame[-22 * 24 :]), forecaster.predict(frame), rtol=1e-4)
    assert not recwarn
    with pytest.warns(LfnetWarning, match="Give 21 d of load and"):
        assert forecaster.predict(frame[-8 * 24 :])["forecast"].notna().all()


def test_days_without_their_weather_correct_nothing():
    frame = known_at(weeks(), pd.Timestamp("2021-02-18"))
    forecaster = quick(CORRECTED).fit(frame)
    recent = frame.index >= "2021-02-11"
    with pytest.warns(LfnetWarning, match="the data covers fewer"):
        without_weather = forecaster.predict(frame.assign(temperature=frame["temperature"].where(recent)))
        without_days = forecaster.predict(frame[recent])
    pd.testing.assert_frame_equal(without_weather, without_days, rtol=1e-4)
    assert not np.allclose(forecaster.predict(frame)["forecast"], without_days["forecast"], rtol=1e-4)


def test_forecasts_from_every_step_are_not_corrected():
    plain, asked = (
        quick(model, task="one_step").fit(weeks(21)).predict(weeks(22), origin="2021-01-22")
        for model in ("lstm", {"correct_days": 14})
    )
    assert asked.equals(plain)


@pytest.mark.parametrize("days", [-1, 1.5, "4w"])
def test_other_numbers_of_days_are_refused(days):
    with pytest.raises(LfnetError, match=r"model\.correct_days must be"):
        quick({"name": "lstm", "correct_days": days}).fit(weeks())


@pytest.mark.slow
def test_the_accurate_experiment_serves_what_it_backtested(tmp_path):
    weeks(110).to_csv(tmp_path / "load.csv")
    run = tmp_path / "run"
    assert (
        main(
            [
                "train",
                "experiment=accurate",
                "trainer.max_steps=2",
                "data.weekly_lags=true",
                f"data.path={tmp_path}/load.csv",
                f"out={run}",
            ]
        )
        == 0
    )
    forecaster = Forecaster.load(run)
    assert len(forecaster.fitted.members["network"].network_.parts) > 1
    served = forecaster.predict(run / "example_input.csv")["forecast"]
    np.testing.assert_allclose(served, pd.read_csv(run / "forecasts.csv")["forecast"][-24:], rtol=1e-6)
