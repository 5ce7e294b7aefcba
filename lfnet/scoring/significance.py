"""Whether one forecast is better than another by more than chance. Every p-value is two-sided."""

import numpy as np
from scipy import stats

FEWEST_LOSSES = 8


def diebold_mariano(
    differences: np.ndarray, overlap: int = 1, bandwidth: int | None = None
) -> tuple[float, float]:
    """The statistic and p-value of the differences in loss (N,) of two forecasts, one an origin, in time order.

    The variance is Newey and West's over `bandwidth` - 1 lags, with the small-sample correction of Harvey,
    Leybourne and Newbold. `overlap` origins in a row forecast the same step. NaN: there are too few origins.
    """
    count = len(differences)
    if count < max(FEWEST_LOSSES, 4 * overlap):
        return np.nan, np.nan
    mean, centred = differences.mean(), differences - differences.mean()
    if not np.ptp(differences):
        return (0.0, 1.0) if mean == 0 else (float(np.copysign(np.inf, mean)), 0.0)
    width = bandwidth or _bandwidth(centred, overlap)
    covariances = np.array([centred[lag:] @ centred[: count - lag] for lag in range(width)]) / count
    variance = (2 * covariances @ (1 - np.arange(width) / width) - covariances[0]) / count
    correction = np.sqrt((count + 1 - 2 * width + width * (width - 1) / count) / count)
    statistic = float(correction * mean / np.sqrt(variance))
    return statistic, float(2 * stats.t.sf(abs(statistic), count - 1))


def _bandwidth(centred: np.ndarray, overlap: int) -> int:
    """The 1.3 √N of Lazarus, Lewis, Stock and Watson, or Andrews' rule where the errors are more persistent."""
    count = len(centred)
    rho = min(abs(centred[1:] @ centred[:-1]) / (centred @ centred), 0.99)
    andrews = 1.1447 * (4 * rho**2 / (1 - rho**2) ** 2 * count) ** (1 / 3)
    return int(min(np.ceil(max(1.3 * np.sqrt(count), andrews, 2 * overlap)), count // 2))


def wilcoxon(differences: np.ndarray) -> float:
    """The p-value of the signed-rank test, which takes the differences (N,) to be independent."""
    if len(differences) < FEWEST_LOSSES:
        return np.nan
    return float(stats.wilcoxon(differences).pvalue) if differences.any() else 1.0


def holm(p_values: np.ndarray) -> np.ndarray:
    """Raised so that the chance of any false finding among them keeps to the level. NaN is no test."""
    order = np.argsort(p_values)[: np.isfinite(p_values).sum()]
    adjusted = np.full(len(p_values), np.nan)
    adjusted[order] = np.minimum(np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1)), 1)
    return adjusted
