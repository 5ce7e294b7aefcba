"""What the ridge and the kernel share: a fit for each series, one for all, and days of 23 or 25 hours."""

from collections.abc import Iterator, Mapping
from typing import TypeVar

import numpy as np

from lfnet.data.timeline import Timeline

POOLED = "pooled"  # the fit over all series, for one that has none of its own
OWN_FIT_NEEDS = 30

Fit = TypeVar("Fit")


def training_groups(timeline: Timeline, origins: np.ndarray) -> dict[str, np.ndarray]:
    """The origins of each fit, oldest first. A horizon with a clock change serves only if there is no other."""
    regular = timeline.lengths(origins) == timeline.task.horizon
    origins = origins[regular] if regular.any() else origins
    groups = {POOLED: origins[np.argsort(timeline.index[origins], kind="stable")]}
    if len(timeline.names) > 1:
        own = {_key(name): origins[timeline.series[origins] == s] for s, name in enumerate(timeline.names)}
        groups |= {key: group for key, group in own.items() if len(group) >= OWN_FIT_NEEDS}
    return groups


def fits_for(
    timeline: Timeline, origins: np.ndarray, fits: Mapping[str, Fit]
) -> Iterator[tuple[np.ndarray, Fit]]:
    """For each series: marks of its `origins`, and the fit that serves it."""
    for series in np.unique(timeline.series[origins]):
        yield timeline.series[origins] == series, fits.get(_key(timeline.names[series]), fits[POOLED])


def on_the_clock(timeline: Timeline, origins: np.ndarray, values: np.ndarray) -> np.ndarray:
    """(B, horizon) -> (B, width): each step takes that of an ordinary horizon with the same time on the clock."""
    rows, _ = timeline.horizon_rows(origins)
    task = timeline.task
    if timeline.width == task.horizon:
        return np.take_along_axis(values, rows - rows[:, :1], axis=1)
    wall = timeline.index[rows.ravel()].tz_localize(None).to_numpy().reshape(rows.shape)
    steps = np.clip((wall - wall[:, :1]) // task.step.to_timedelta64(), 0, task.horizon - 1)
    return np.take_along_axis(values, steps, axis=1)


def _key(series: str) -> str:
    return f"series {series}"
