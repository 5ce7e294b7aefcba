"""Forecasts that repeat the past."""

import numpy as np

from lfnet.data.timeline import Timeline
from lfnet.data.windows import same_time_lag


def persistence(timeline: Timeline, origins: np.ndarray) -> np.ndarray:
    """(B, width): the last load before the origin."""
    return np.repeat(timeline.load[origins - 1, None], timeline.width, axis=1)


def seasonal_naive(timeline: Timeline, origins: np.ndarray) -> np.ndarray:
    """(B, width): the load a week earlier, or as many weeks as it takes to lie before the origin."""
    task = timeline.task
    back = task.gap + np.arange(timeline.width) - same_time_lag(task, timeline.width, task.week)
    return timeline.load[origins[:, None] + back]
