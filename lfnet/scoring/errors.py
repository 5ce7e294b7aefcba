"""Point errors. A NaN in `actual` is a load that was not measured, and is never scored."""

from collections.abc import Mapping
from itertools import product

import numpy as np

Scores = dict[str, float | None]

WEIGHT_STEPS = 20


def point_scores(actual: np.ndarray, forecast: np.ndarray) -> Scores:
    """MAE and RMSE in the load's unit, MAPE in % over the loads that are not zero, and R². None: undefined."""
    measured = ~np.isnan(actual)
    load, error = actual[measured], actual[measured] - forecast[measured]
    if not len(load):
        return dict.fromkeys(("mae", "rmse", "mape", "r2"))
    nonzero = load != 0
    return {
        "mae": float(np.abs(error).mean()),
        "rmse": float(np.sqrt((error**2).mean())),
        "mape": float(100 * np.abs(error[nonzero] / load[nonzero]).mean()) if nonzero.any() else None,
        "r2": float(1 - (error**2).mean() / load.var()) if np.ptp(load) > 0 else None,
    }


def blend(weights: Mapping[str, float], members: Mapping[str, np.ndarray]) -> np.ndarray:
    return np.sum([weight * members[name] for name, weight in weights.items()], axis=0)


def blend_weights(
    actual: np.ndarray,
    members: Mapping[str, np.ndarray],
    caution: float,
    trust: Mapping[str, float] | None = None,
) -> dict[str, float]:
    """The weights, in steps of 0.05, at which the blend of two or more forecasts has the least absolute error.

    One season of validation is thin evidence, so weights far from the members' shares of `trust`, by default 1
    each, have to earn their place: one member alone is charged about the share `caution` of its error.
    """
    count, measured = len(members), ~np.isnan(actual)
    errors = np.stack([(actual - forecast)[measured] for forecast in members.values()])  # (members, N)
    shares = product(range(WEIGHT_STEPS + 1), repeat=count)
    choices = np.array([own for own in shares if sum(own) == WEIGHT_STEPS]) / WEIGHT_STEPS
    prior = np.array([(trust or {}).get(name, 1.0) for name in members])
    distance = ((choices - prior / prior.sum()) ** 2).sum(axis=1) * count / (count - 1)
    losses = np.array([np.abs(weights @ errors).mean() for weights in choices])
    best = np.lexsort([distance, losses * (1 + caution * distance)])[0]
    return dict(zip(members, choices[best].tolist(), strict=True))


def peak_scores(actual: np.ndarray, forecast: np.ndarray, step_minutes: float) -> Scores:
    """For days (N, steps): the mean error in the peak's size, also in %, and in its time. NaN marks no step."""
    if not len(actual):
        return dict.fromkeys(("peak_mae", "peak_mape", "peak_minutes"))
    sizes = point_scores(np.nanmax(actual, axis=1), np.nanmax(forecast, axis=1))
    shift = np.abs(np.nanargmax(actual, axis=1) - np.nanargmax(forecast, axis=1))
    return {
        "peak_mae": sizes["mae"],
        "peak_mape": sizes["mape"],
        "peak_minutes": float(shift.mean() * step_minutes),
    }
