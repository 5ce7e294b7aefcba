"""Forecasts from any time of day, made of the scheduled forecasts before and after it."""

import numpy as np

from lfnet.data.timeline import Timeline


def scheduled_around(timeline: Timeline, origins: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The scheduled origins before and after each of these unscheduled ones."""
    steps = np.arange(1, timeline.task.day + timeline.task.day // 12 + 1)
    found = []
    for rows in (origins[:, None] - steps, origins[:, None] + steps):
        scheduled = timeline.is_scheduled(rows.clip(0).ravel()).reshape(rows.shape)
        found.append(rows[np.arange(len(rows)), scheduled.argmax(axis=1)])
    return found[0], found[1]


def stitched(timeline: Timeline, origins: np.ndarray, earlier: np.ndarray, later: np.ndarray) -> np.ndarray:
    """(B, width) of the horizons from `origins`: from `later` where that reaches, and before that from `earlier`.

    Those two are (B, width) of the horizons from the origins of `scheduled_around`.
    """
    rows, parts = timeline.horizon_rows(origins)[0] - timeline.task.gap, []
    for values, scheduled in zip(
        (earlier, later), around := scheduled_around(timeline, origins), strict=True
    ):
        columns = (rows - scheduled[:, None]).clip(0, timeline.lengths(scheduled)[:, None] - 1)
        parts.append(np.take_along_axis(values, columns, axis=1))
    return np.where(rows < around[1][:, None], *parts)
