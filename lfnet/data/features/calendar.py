"""The people's clock and its cycles."""

from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from lfnet.errors import LfnetError


def wall_clock(index: pd.DatetimeIndex, clock: str | None = None) -> pd.DatetimeIndex:
    """Naive local times. With `clock`, naive stamps are that zone's standard time and gain its summer time."""
    if clock is None:
        return index.tz_localize(None)
    try:
        zone = ZoneInfo(str(clock))
    except (KeyError, ValueError, OSError):
        raise LfnetError(
            f"data.clock={clock} is not a time zone. Use a name like Australia/Sydney."
        ) from None
    if index.tz is None:
        years, year_of_row = np.unique(index.year, return_inverse=True)
        standard = pd.to_timedelta([_standard_offset(zone, year) for year in years])
        index = (index - standard[year_of_row]).tz_localize("UTC")
    return index.tz_convert(zone).tz_localize(None)


def _standard_offset(zone: ZoneInfo, year: int) -> pd.Timedelta:
    return min(pd.Timestamp(year, month, 15, 12, tzinfo=zone).utcoffset() for month in (1, 7))


def day_starts(index: pd.DatetimeIndex, step: pd.Timedelta) -> np.ndarray:
    """A mask of the first row of each local day, also where a clock change skips midnight."""
    return np.asarray(index.tz_localize(None).normalize() != (index - step).tz_localize(None).normalize())


def cycles(wall: pd.DatetimeIndex, weekday: np.ndarray, daily: int, yearly: int) -> dict[str, np.ndarray]:
    """Weekday flags, and so many harmonics of the day and of the year."""
    of_day = ((wall - wall.normalize()) / pd.Timedelta(days=1)).to_numpy()
    of_year = (wall.day_of_year.to_numpy() - 1 + of_day) / 365.25
    columns = {f"weekday {day}": (weekday == day).astype(float) for day in range(7)}
    for period, phase, harmonics in (("day", of_day, daily), ("year", of_year, yearly)):
        for k in range(1, harmonics + 1):
            columns[f"{period} sin {k}"] = np.sin(2 * np.pi * k * phase)
            columns[f"{period} cos {k}"] = np.cos(2 * np.pi * k * phase)
    return columns
