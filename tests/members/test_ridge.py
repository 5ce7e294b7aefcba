import numpy as np
import pandas as pd
import pytest

from lfnet import read_load
from lfnet.members.persistence import Persistence
from lfnet.members.regression import PENALTIES, apply_ridge, fit_ridge, solve_ridge
from lfnet.members.ridge import Ridge
from lfnet.members.seasonal_naive import SeasonalNaive
from lfnet.training import IMFDataModule
from tests.toy import forecasts_of, weeks


def test_the_ridge_equals_leaving_each_row_out_in_turn():
    rng = np.random.default_rng(0)
    x, weights = rng.normal(size=(25, 6)), rng.uniform(0.5, 1.5, 25)
    weights /= weights.mean()
    y = np.column_stack([x[:, 0] + 0.1 * rng.normal(size=25), rng.normal(size=25)])
    design = np.column_stack([x, np.ones(25)])

    def direct(rows, penalty):
        weighted = design[rows].T * weights[rows]
        return np.linalg.solve(weighted @ design[rows] + penalty * np.diag([1] * 6 + [0]), weighted @ y[rows])

    left_out = np.array(
        [[y[i] - design[i] @ direct(np.arange(25) != i, p) for i in range(25)] for p in PENALTIES]
    )
    coefficients, residuals = solve_ridge(x, y, weights)
    for output, best in enumerate((weights @ np.abs(left_out)).argmin(axis=0)):
        np.testing.assert_allclose(
            coefficients[:, output], direct(slice(None), PENALTIES[best])[:, output], atol=1e-9
        )
        np.testing.assert_allclose(residuals[:, output], left_out[best, :, output], atol=1e-9)


def test_missing_targets_and_outages_do_not_bend_the_fit():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(300, 3))
    truth = x @ rng.normal(size=(3, 4)) + 5
    y = np.where(rng.random(truth.shape) < 0.3, np.nan, truth + 0.01 * rng.normal(size=truth.shape))
    y[:3] = -20
    np.testing.assert_allclose(apply_ridge(x, fit_ridge(x, y)), truth, atol=0.1)


@pytest.mark.parametrize("task", ["day_ahead", "one_step", {"name": "week_ahead", "gap": "14h"}])
def test_naive_forecasts_of_a_ramp(task):
    index = pd.date_range("2021-01-01", periods=24 * 120, freq="1h")
    data = IMFDataModule(pd.DataFrame({"load": np.arange(len(index))}, index=index), "none", task)
    timeline, origins = data.dataset.timeline, data.test
    actual = timeline.actual(origins)
    assert (forecasts_of(Persistence(), data) == origins[:, None] - 1).all()
    weeks_back = np.where(actual - 168 < origins[:, None], 1, 2)
    assert (forecasts_of(SeasonalNaive(), data) == actual - 168 * weeks_back).all()


def test_the_ridge_uses_the_weather():
    def error(frame):
        data = IMFDataModule(frame, "none")
        forecast = forecasts_of(Ridge(), data)
        return np.abs(forecast - data.dataset.timeline.actual(data.test)).mean()

    assert error(weeks(365)) < 0.75 * error(weeks(365).drop(columns="temperature"))


@pytest.mark.parametrize(("name", "month"), [("australia", "2007-01"), ("china_area1", "2013-03")])
def test_a_month_is_enough_for_the_ridge_one_step_ahead(name, month, shared):
    frame = read_load(shared / "data" / f"{name}.csv").loc[month]
    data = IMFDataModule(frame, "none", "one_step")
    actual = data.dataset.timeline.actual(data.test)
    ridge = forecasts_of(Ridge(), data)
    assert np.abs(ridge - actual).mean() < 0.6 * np.abs(forecasts_of(Persistence(), data) - actual).mean()
