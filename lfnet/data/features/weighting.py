"""Weights for several readings of the same weather, learned from how the load answers to them."""

import numpy as np
import pandas as pd

MOST_DAYS, FEWEST_DAYS, PASSES = 1100, 28, 3
PRIOR_DAYS = 10.0  # of evidence for equal weights
HINGES = (-1.5, -0.75, 0.0, 0.75, 1.5)
HALF_LIFE = 6  # hours, of the mean that the load also answers to
TINY = 1e-9


def weighted_mean(standard: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """(T, S) -> (T,), of those that are there. One without weight still serves when it is the only one."""
    shares = np.where(np.isnan(standard), 0, weights + 1e-6)
    sums, totals = (np.nan_to_num(standard) * shares).sum(axis=1), shares.sum(axis=1)
    return np.divide(sums, totals, out=np.full(len(totals), np.nan), where=totals > 0)


def weights_by_load(standard: np.ndarray, load: pd.Series) -> np.ndarray:
    """(S,), at least 0 and summing to 1, under which a regression for each hour best explains the load.

    `standard` is (T, S). It works on the changes from the day before, so that a drifting level is not put down
    to a station. Each pass fits the load's response, and then the weights to that response's slopes.
    """
    from scipy.optimize import nnls

    count = standard.shape[1]
    weights = equal = np.full(count, 1 / count)
    table = pd.DataFrame(standard, load.index).assign(load=load.to_numpy()).tz_localize(None)
    hourly = table.resample("h").mean().iloc[-24 * MOST_DAYS :]
    changes, standard = hourly.pop("load").diff(24).to_numpy(), hourly.to_numpy()
    standard = np.where(np.isnan(standard), weighted_mean(standard, equal)[:, None], standard)
    readings = np.stack([standard, pd.DataFrame(standard).ewm(halflife=HALF_LIFE).mean()])  # (2, T, S)
    usable = np.flatnonzero(~np.isnan(changes + pd.Series(readings.sum(axis=(0, 2))).diff(24).to_numpy()))
    hours = [usable[hourly.index.hour[usable] == hour] for hour in range(24)]
    if not (hours := [rows for rows in hours if len(rows) >= FEWEST_DAYS]):
        return equal
    weekdays = np.eye(7)[hourly.index.day_of_week]
    for _ in range(PASSES):
        left = np.vstack([_unexplained(readings, weights, rows, changes, weekdays) for rows in hours])
        # Over its own size, a squared error counts as an absolute one does.
        sizes = np.abs(left[:, -1])
        left /= np.sqrt(np.maximum(sizes, np.median(sizes) + TINY))[:, None]
        prior = np.sqrt((left[:, :-1] ** 2).sum() / count * PRIOR_DAYS / max(map(len, hours))) + TINY
        towards_equal, sum_to_one = np.column_stack([np.eye(count), equal]), np.full(count + 1, 1e3)
        system = np.vstack([np.linalg.qr(left, mode="r") / prior, towards_equal, sum_to_one])
        weights = nnls(system[:, :-1], system[:, -1])[0]
        weights = weights / weights.sum() if weights.any() else equal
    return weights


def _unexplained(
    readings: np.ndarray, weights: np.ndarray, rows: np.ndarray, changes: np.ndarray, weekdays: np.ndarray
) -> np.ndarray:
    """(rows, S + 1): what each reading alone would add to the load's changes, and last what is left of those."""
    days = readings[:, [rows, rows - 24]]  # (2, today and yesterday, rows, S)
    mean = (days @ weights)[..., None]
    bends = 4 * (mean - HINGES)
    bases = np.concatenate([mean, np.logaddexp(0, bends) / 4], axis=3)
    slopes = np.concatenate([np.ones(mean.shape), (1 + np.tanh(bends / 2)) / 2], axis=3)
    design = np.hstack([*(bases[:, 0] - bases[:, 1]), weekdays[rows]])
    solver = np.linalg.solve(design.T @ design + 0.1 * np.eye(design.shape[1]), design.T)
    response = (solver @ changes[rows])[: -weekdays.shape[1]].reshape(2, 1, 1, -1)
    today, yesterday = ((slopes * response).sum(axis=3, keepdims=True) * (days - mean)).sum(axis=0)
    both = np.column_stack([today - yesterday, changes[rows]])
    return both - design @ (solver @ both)
