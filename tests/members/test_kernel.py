import numpy as np
import pandas as pd
import pytest

from lfnet.evaluation import backtest
from lfnet.members.kernel import Kernel
from lfnet.members.regression import KERNEL_PENALTIES as PENALTIES
from lfnet.members.regression import apply_kernel, fit_kernel, outlier_weights
from lfnet.members.ridge import Ridge
from lfnet.members.seasonal_naive import SeasonalNaive
from lfnet.training import IMFDataModule
from tests.toy import forecasts_of, quick, weeks

LENGTH = 8.0


def error(member, frame):
    data = IMFDataModule(frame, "none")
    timeline = data.dataset.timeline
    forecast = forecasts_of(member(), data)
    return np.nanmean(np.abs(forecast - timeline.actual(data.test)))


def test_the_regression_equals_scikit_learns_with_each_row_left_out_in_turn():
    from sklearn.gaussian_process.kernels import Matern
    from sklearn.kernel_ridge import KernelRidge

    rng = np.random.default_rng(0)
    x, new = (rng.integers(-64, 64, size=(rows, 3)) / 32 for rows in (25, 5))  # exact in float32
    y = np.column_stack([np.sin(2 * x[:, 0]), x[:, 1] * x[:, 2]]) + 0.6 * rng.normal(size=(25, 2))
    given, scale = rng.uniform(0.5, 1, 25), np.array([1, 0.5, 2])
    weights = given * outlier_weights(x * scale, y)
    weights /= weights.mean()
    mean, similarity = weights @ y / 25, Matern(LENGTH, nu=1.5)

    def direct(rows, penalty, at):
        fit = KernelRidge(penalty, kernel="precomputed")
        fit.fit(similarity(x[rows] * scale), y[rows] - mean, weights[rows])
        return mean + fit.predict(similarity(at * scale, x[rows] * scale))

    def left_out(penalty):
        return sum(
            weights[i] * np.abs(y[i] - direct(np.arange(25) != i, penalty, x[[i]])).sum() for i in range(25)
        )

    best = min(PENALTIES, key=left_out)
    assert PENALTIES[0] < best < PENALTIES[-1]
    found = apply_kernel(new, fit_kernel(x, scale, y, given, LENGTH), LENGTH)
    np.testing.assert_allclose(found, direct(slice(None), best, new), atol=1e-8)


def test_the_kernel_uses_the_weather():
    assert error(Kernel, weeks(365)) < 0.8 * error(Kernel, weeks(365).drop(columns="temperature"))


def test_the_kernel_learns_a_product_of_weather_and_season_that_the_ridge_cannot():
    index = pd.date_range("2019-01-01", periods=24 * 1000, freq="1h")
    temperature = np.random.default_rng(0).normal(size=1000).repeat(24)
    load = 1000 + 50 * temperature * np.cos(2 * np.pi * index.day_of_year / 365.25)
    frame = pd.DataFrame({"load": load, "temperature": 15 + 5 * temperature}, index=index)
    assert error(Kernel, frame) < 0.5 * error(Ridge, frame)


def test_gaps_and_an_outage_barely_move_it():
    frame = weeks(200)
    broken = frame.copy()
    broken.loc["2021-02-03 06:00":"2021-02-03 18:00", "load"] = 0.0
    broken.loc["2021-03-01 03:00":"2021-03-04 20:00", "load"] = np.nan
    assert error(Kernel, broken) < 1.1 * error(Kernel, frame)


def test_many_series_share_a_budget_and_the_pooled_fit_still_sees_every_weekday():
    frame = pd.concat([weeks(60, seed=seed).assign(series=f"Z{seed}") for seed in range(20)])
    data = IMFDataModule(frame, "none")
    timeline = data.dataset.timeline
    forecasts_of(kernel := Kernel(most_days=30, most_days_of_all=200), data)
    assert [len(fit["examples"]) for fit in kernel.fits_.values()] == [30, *[10] * 20]
    actual = timeline.actual(data.test)
    kernel.fits_ = {"pooled": kernel.fits_["pooled"]}
    unseen = kernel.forecast(data.dataset.at(data.test))
    assert np.abs(unseen - actual).mean() < 0.75 * np.abs(forecasts_of(SeasonalNaive(), data) - actual).mean()


def test_a_clock_change_in_every_training_horizon_leaves_something_to_learn_from():
    frame = weeks(45, start="2021-03-15").tz_localize("UTC").tz_convert("Europe/Berlin")
    forecaster = quick(task="week_ahead").fit(frame, split=("2021-04-04", "2021-04-14"))
    scores = backtest(forecaster, frame).scores()
    assert max(scores[member]["mape"] for member in ("ridge", "kernel")) < scores["persistence"]["mape"]


@pytest.mark.parametrize(
    ("options", "members"),
    [
        ({}, ["network", "ridge", "kernel", "quick"]),
        ({"model": {"adapt": False}}, ["network", "ridge", "kernel"]),
        ({"task": "one_step"}, ["network", "ridge"]),
        ({"model": {"name": "lstm", "blend": False}}, ["network", "ridge"]),
    ],
)
def test_the_kernel_joins_the_blend_of_daily_forecasts(options, members):
    weights = quick(**options).fit(weeks()).fitted.weights
    assert list(weights) == members
    assert sum(weights.values()) == pytest.approx(1)
