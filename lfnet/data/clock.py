"""A timeline's rows by the clock on the wall, which skips or repeats an hour twice a year."""

import numpy as np
import pandas as pd

from lfnet.data.task import DAY, Task


class Clock:
    """`shifts` (T,) are the steps by which each row's clock is ahead of UTC."""

    def __init__(self, index: pd.DatetimeIndex, task: Task) -> None:
        wall = index.tz_localize(None).as_unit("s").asi8
        self.task, self.shifts = task, (wall - index.as_unit("s").asi8) // task.step_seconds
        self._ends_day = wall % DAY + task.step_seconds >= DAY
        self._changes_before = np.append(0, np.cumsum(np.diff(self.shifts, prepend=self.shifts[0]) != 0))

    def changes_in(self, first: np.ndarray, end: np.ndarray) -> np.ndarray:
        last = len(self.shifts)
        return self._changes_before[end.clip(0, last)] > self._changes_before[first.clip(0, last)]

    def to_wall(self, origins: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        """(B, n) steps from each origin -> the same in steps on the clock."""
        return offsets + self._gained(origins, offsets)

    def to_steps(self, origins: np.ndarray, wall: np.ndarray) -> np.ndarray:
        """The inverse of `to_wall`. A skipped time gets a row beside it, and a repeated one either of its two."""
        return wall - self._gained(origins, wall - self._gained(origins, wall))

    def _gained(self, origins: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        """Against the horizon's start. One that skips midnight starts an hour into its day."""
        starts = origins[:, None] + self.task.gap
        skipped = np.maximum(self.shifts[starts] - self.shifts[starts - 1], 0) * self._ends_day[starts - 1]
        at_start = self.shifts[starts] - skipped * (self.task.every == "day")
        return self.shifts[(origins[:, None] + offsets).clip(0, len(self.shifts) - 1)] - at_start
