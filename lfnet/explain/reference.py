"""What a forecast is compared with: the same time a week earlier, by the clock on the wall."""

import numpy as np
import pandas as pd

from lfnet.data.timeline import Timeline

WEEK = pd.Timedelta(weeks=1)


def reference_rows(timeline: Timeline, origins: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """For `rows` (B, n): those a week earlier, or as many weeks as it takes to lie before each origin.

    A row stays itself where its series does not reach back that far.
    """
    found = np.empty_like(rows)
    for number, (origin, own) in enumerate(zip(origins, rows, strict=True)):
        first = timeline.first_loads[timeline.series[origin]]
        wall = timeline.index[own].tz_localize(None)
        weeks = np.maximum((wall - timeline.index[origin].tz_localize(None)) // WEEK, 0) + 1
        earlier = rows_at(timeline.index[first:origin], wall - weeks * WEEK, timeline.task.step)
        # A file of one week is an hour short after the clocks went back: its first row stands in.
        found[number] = np.where((earlier < 0) & (own < origin), own, first + earlier.clip(0))
    return found


def rows_at(index: pd.DatetimeIndex, times: pd.DatetimeIndex, step: pd.Timedelta) -> np.ndarray:
    """The rows of these `times` on the wall, −1 before the first. Of a repeated hour, the first counts."""
    wall, times = pd.Index(index.tz_localize(None).to_series().cummax()), times.as_unit(index.unit)
    rows = wall.searchsorted(times - step // 2).clip(max=len(wall) - 1)
    return np.where(times + step // 2 < wall[0], -1, rows)
