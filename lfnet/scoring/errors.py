"""Point errors. A NaN in `actual` is a load that was not measured, and is never scored."""

import numpy as np

Scores = dict[str, float | None]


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
