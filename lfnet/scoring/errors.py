"""Point errors. A NaN in `actual` is a load that was not measured, and is never scored."""

import numpy as np

Scores = dict[str, float | None]

NEAR_ZERO = 0.1  # of the mean absolute load
RARELY = 0.01  # of the loads: an outage or two do not spoil MAPE


def point_scores(actual: np.ndarray, forecast: np.ndarray) -> Scores:
    """MAE and RMSE in the load's unit, MAPE in % over the loads that are not zero, R², and nMAE, which is
    the MAE in % of the mean absolute load. None: undefined.
    """
    measured = ~np.isnan(actual)
    load, error = actual[measured], actual[measured] - forecast[measured]
    if not len(load):
        return dict.fromkeys(("mae", "rmse", "mape", "r2", "nmae"))
    nonzero = load != 0
    return {
        "mae": float(np.abs(error).mean()),
        "rmse": float(np.sqrt((error**2).mean())),
        "mape": float(100 * np.abs(error[nonzero] / load[nonzero]).mean()) if nonzero.any() else None,
        "r2": float(1 - (error**2).mean() / load.var()) if np.ptp(load) > 0 else None,
        "nmae": float(100 * np.abs(error).sum() / np.abs(load).sum()) if nonzero.any() else None,
    }


def skill(mae: float | None, last_weeks_mae: float | None) -> float | None:
    """The share of last week's error that a forecast avoids, in %."""
    return None if mae is None or not last_weeks_mae else 100 * (1 - mae / last_weeks_mae)


def is_near_zero(actual: np.ndarray) -> bool:
    """Whether one series' load is so often near zero, or below, that dividing by it makes MAPE meaningless."""
    load = actual[~np.isnan(actual)]
    return bool(len(load) and np.mean(load <= NEAR_ZERO * np.abs(load).mean()) > RARELY)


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
