"""The two festivals that bend the load for weeks, not for a day: the year's end and the lunar new year."""

import numpy as np
import pandas as pd

FIRST_YEAR = 1990
LUNAR_NEW_YEAR = (  # the day of the year, from FIRST_YEAR on
    27, 46, 35, 23, 41, 31, 50, 38, 28, 47, 36, 24, 43, 32, 22, 40, 29, 49, 38, 26, 45, 34, 23, 41,
    31, 50, 39, 28, 47, 36, 25, 43, 32, 22, 41, 29, 48, 37, 26, 44, 34, 23, 42, 31, 50, 39, 28, 46,
    35, 24, 43, 32, 22, 41, 30, 48, 37, 26, 45, 33, 23, 42, 32, 50, 39, 28, 46, 35, 24, 43, 33, 21,
)  # fmt: skip
# Days from the festival at which a feature peaks, and the days over which it fades.
SHAPES = {
    "year's end": ((-3, -1, 0, 1, 3, 6, 7, 8, 10, 13), 1.5),
    "lunar new year": ((-12, -8, -4, 0, 4, 8, 12, 16), 4.0),
}
LUNAR_DIP = 0.85  # of the load in the weeks around it


def festivals_in(wall: pd.DatetimeIndex, load: np.ndarray) -> list[str]:
    """Those that training rows cover. The lunar new year counts only where the load shows it."""
    found = []
    if {-3, 13} <= set(_days_from("year's end", wall)):
        found.append("year's end")
    days = _days_from("lunar new year", wall)
    measured = ~np.isnan(load)
    during, earlier, later = (load[measured & (low <= days) & (days < low + 6)] for low in (0, -24, 20))
    is_covered = len(during) and len(earlier) and len(later)
    if is_covered and 0 < during.mean() < LUNAR_DIP * min(earlier.mean(), later.mean()):
        found.append("lunar new year")
    return found


def festival_columns(wall: pd.DatetimeIndex, festivals: list[str]) -> dict[str, np.ndarray]:
    columns: dict[str, np.ndarray] = {}
    for festival in festivals:
        days, (peaks, fade) = _days_from(festival, wall), SHAPES[festival]
        columns |= {f"{festival} {peak:+d}": np.maximum(0, 1 - np.abs(days - peak) / fade) for peak in peaks}
    return columns


def _days_from(festival: str, wall: pd.DatetimeIndex) -> np.ndarray:
    day = wall.day_of_year.to_numpy()
    if festival == "year's end":
        return np.where(wall.month == 12, wall.day - 25, day + 6)
    years = wall.year.to_numpy() - FIRST_YEAR
    listed = (years >= 0) & (years < len(LUNAR_NEW_YEAR))
    return np.where(listed, day - np.take(LUNAR_NEW_YEAR, years, mode="clip"), 365)
