"""The daily refit, against fits from scratch."""

import numpy as np
import pytest
from sklearn.gaussian_process.kernels import Matern
from sklearn.linear_model import Ridge

from lfnet.members.process import BLOCK, Covariance, Process, daily_errors
from lfnet.members.tables import rows_of

DAYS = 2 * BLOCK + 20


def made_up(step=0.0):
    """The targets rise by `step` on day 100, and the calendar skips some days."""
    rng = np.random.default_rng(0)
    features, numbers = rng.normal(size=(DAYS, 3)), np.cumsum(rng.integers(1, 3, DAYS))
    targets = np.tanh(features[:, :2]) + 0.1 * rng.normal(size=(DAYS, 2))
    targets[100:] += step
    return {"features": features, "targets": targets, "number": numbers, "end": numbers + 1}


def followed(days, covariance, lag=1, **settings):
    as_of = np.append(np.zeros(lag), days["end"][:-lag])
    return Process(covariance, np.zeros(2), **settings).follow(days, days["features"], days["number"], as_of)


def from_scratch(days, covariance, day, known):
    """The textbook posterior mean from the first `known` days, with the noise and the jumps that they got."""
    rows = np.append(np.arange(known), day)
    x, numbers, origin = days["features"][rows], days["number"][rows], np.zeros((1, 3))
    kernel = Matern(covariance.length, nu=1.5)
    centred = kernel(x) - kernel(x, origin) - kernel(origin, x) + 1
    near = np.exp(-np.abs(numbers[:, None] - numbers) / covariance.drift_days)
    jumps = np.append(days["jumps"][:known], np.inf)
    matrix = centred * (1 + covariance.drift * near) + 1 + (centred + 1) * np.minimum.outer(jumps, jumps)
    noise = np.diag(covariance.noise * days["noise"][:known])
    return matrix[-1, :-1] @ np.linalg.solve(matrix[:-1, :-1] + noise, days["targets"][:known])


@pytest.mark.parametrize("lag", [1, 2, 7])
def test_each_forecast_is_that_of_a_fit_from_scratch_on_the_days_before(lag):
    covariance = Covariance(length=2.0)
    process, forecasts = followed(made_up(step=3), covariance, lag)
    assert process.days["jumps"][-1] > 0 and process.days["noise"].max() > 3
    for day in (lag, BLOCK - 1, BLOCK, BLOCK + lag, 110, DAYS - 1):
        expected = from_scratch(process.days, covariance, day, day - lag + 1)
        np.testing.assert_allclose(forecasts[day], expected, atol=1e-8)


def test_with_a_linear_kernel_and_no_drift_it_is_scikit_learns_ridge():
    days = made_up()
    process, forecasts = followed(days, Covariance(length=0.0, noise=0.7, drift=0.0), jump=0.0)
    design, weights = np.column_stack([days["features"], np.ones(DAYS)]), 1 / process.days["noise"]
    fit = Ridge(0.7, fit_intercept=False).fit(design[:-1], days["targets"][:-1], weights[:-1])
    np.testing.assert_allclose(forecasts[-1], fit.predict(design[-1:])[0], atol=1e-9)


@pytest.mark.parametrize("cuts", [[1], [BLOCK], [30, 101, 102, DAYS - 1]])
def test_days_may_come_in_any_portions(cuts):
    days, covariance = made_up(step=3), Covariance(length=2.0)
    days["targets"][[5, 120], 0] = np.nan
    process, nothing = Process(covariance, np.zeros(2)), rows_of(days, slice(0))
    for rows in np.split(np.arange(DAYS), cuts):
        process = process.follow(rows_of(days, rows), nothing["features"], nothing["number"], np.zeros(0))[0]
    np.testing.assert_allclose(process.duals, followed(days, covariance)[0].duals, atol=1e-7)


def test_it_jumps_after_a_lasting_change_and_shrugs_off_one_wild_day():
    covariance, steady, wild = Covariance(length=2.0), made_up(), made_up()
    wild["targets"][100] += 20
    usual, after = (followed(days, covariance)[1][101:] for days in (steady, wild))
    assert np.abs(after - usual).max() < 0.1
    changed = made_up(step=3)
    jumping, smooth = (
        np.abs(followed(changed, covariance, jump=jump)[1] - changed["targets"])[110:125].mean()
        for jump in (Process.jump, 0.0)
    )
    assert jumping < 0.5 * smooth


@pytest.mark.parametrize("lag", [1, 3])
def test_a_rehearsals_errors_are_out_of_sample(lag):
    days = rows_of(made_up(), slice(20))
    matrix, targets, noise = Matern(2.0)(days["features"]), days["targets"], np.linspace(0.1, 0.3, 20)
    noisy = matrix + np.diag(noise)
    forecasts = [
        matrix[day, :known] @ np.linalg.solve(noisy[:known, :known], targets[:known])
        for day, known in enumerate(np.maximum(np.arange(20) - lag + 1, 0))
    ]
    expected = np.abs(targets - forecasts).mean(axis=1)
    np.testing.assert_allclose(daily_errors(matrix, noise, targets, lag), expected)
