"""What is known at an origin, cut from the timeline. Training, backtest and prediction all come through here."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lfnet.data.task import Task
from lfnet.data.timeline import Timeline

LOWEST_LEVEL = 0.05  # of the training mean: an outage must not divide a window by zero
KNEE = 0.4  # of the level
GUESS_FADES_SECONDS = 8 * 3600


def trailing(values: np.ndarray, origins: np.ndarray, length: int) -> np.ndarray:
    """The `length` rows before each origin: (T,) -> (B, length), or (T, F) -> (B, F, length)."""
    return sliding_window_view(values, length, axis=0)[origins - length]


def column_means(values: np.ndarray, most: int) -> np.ndarray:
    """(B, n) -> (B, min(n, most)): means of neighbouring columns."""
    edges = np.linspace(0, values.shape[1], min(values.shape[1], most) + 1).astype(int)
    return np.add.reduceat(values, edges[:-1], axis=1, dtype=float) / np.diff(edges)


@dataclass(frozen=True)
class WindowScaler:
    """Each origin's own yardstick, (B, 1): the load's recent mean, and what counts as one unit around it."""

    level: np.ndarray
    unit: np.ndarray
    anomaly: np.ndarray  # the level against the training mean, in standard deviations
    spread: np.ndarray  # unit / level where the load is measured by ratios, else 0

    @classmethod
    def at(cls, timeline: Timeline, origins: np.ndarray) -> Self:
        task, last = timeline.task, origins[:, None] - 1
        mean, std, ratio = timeline.mean[last], timeline.std[last], timeline.ratio[last]
        # One or two rows a day would make the level jump with the weekday.
        level = trailing(timeline.load, origins, task.day if task.day > 2 else task.week).mean(
            1, keepdims=True
        )
        level = np.where(ratio, np.maximum(level, LOWEST_LEVEL * mean), level)
        spread = np.divide(std, mean, out=np.zeros_like(std), where=ratio)
        return cls(level, np.where(ratio, level * spread, std), (level - mean) / std, spread)

    def scale(self, load: np.ndarray) -> np.ndarray:
        return (load - self.level) / self.unit

    def restore(self, scaled: np.ndarray) -> np.ndarray:
        return self.level + self.unit * scaled

    def logarithm(self, load: np.ndarray) -> np.ndarray:
        """Near `scale`, but a logarithm where the load is measured by ratios. Below a knee it runs straight,
        so that load may yet fall to zero and beyond."""
        scaled, spread = self.scale(load), np.where(self.spread > 0, self.spread, 1)
        ratios = 1 + scaled * spread
        logs = np.log(np.maximum(ratios, KNEE)) + np.minimum(ratios / KNEE - 1, 0)
        return np.where(self.spread > 0, logs / spread, scaled)

    def exponential(self, values: np.ndarray) -> np.ndarray:
        spread = np.where(self.spread > 0, self.spread, 1)
        logs = values * spread
        ratios = np.exp(logs.clip(np.log(KNEE), -np.log(LOWEST_LEVEL))) + KNEE * np.minimum(
            logs - np.log(KNEE), 0
        )
        return self.restore(np.where(self.spread > 0, (ratios - 1) / spread, values))


def same_time_lag(task: Task, width: int, period: int) -> np.ndarray:
    """For each step of the horizon, the fewest whole periods back that lie before the origin, in steps."""
    return ((task.gap + np.arange(width)) // period + 1) * period


def same_time_rows(task: Task, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For a horizon's `rows` (B, width): those of the same time on the last day and in the last week known."""
    steps, width = rows - rows[:, :1], rows.shape[1]
    day_back = rows - same_time_lag(task, width, task.day)[steps]
    week_back = rows - same_time_lag(task, width, task.week)[steps]
    return day_back, week_back


def future_inputs(timeline: Timeline, origins: np.ndarray, level: WindowScaler) -> np.ndarray:
    """(B, width, F): each step's known inputs, drivers first; the load of that time on past days; last, a guess."""
    task, columns = timeline.task, timeline.columns
    rows, _ = timeline.horizon_rows(origins)
    steps = rows - rows[:, :1]
    day_back, week_back = same_time_rows(task, rows)
    last = origins[:, None] - 1
    days_back = task.day * np.arange(7)[:, None, None]
    days = timeline.load[day_back - days_back]  # (7, B, width)
    last_days = timeline.load[last - days_back]  # (7, B, 1)
    week = timeline.load[week_back]
    # A first guess: the usual load of that time; at short leads, the last load plus the usual change.
    change = (days[0] - last_days[1] + days[:6].mean(axis=0) - last_days[1:].mean(axis=0)) / 2
    fade = np.exp(-(task.gap + steps) * task.step_seconds / GUESS_FADES_SECONDS) * (task.day > 2)
    guess = fade * (last_days[0] + change) + (1 - fade) * (days[0] + week + days.mean(axis=0)) / 3
    loads = np.stack(np.broadcast_arrays(*last_days[:2], *days[:2], days.mean(axis=0), week, guess))
    drivers = timeline.features[:, : len(columns["drivers"])]
    known = timeline.features[:, : timeline.features.shape[1] - len(columns["past"])]
    parts = [
        known[rows],
        drivers[day_back],
        drivers[week_back],
        np.broadcast_to(level.anomaly[:, :, None], (*rows.shape, 1)),
        level.scale(loads).transpose(1, 2, 0),  # (7, B, width) -> (B, width, 7)
    ]
    return np.concatenate(parts, axis=2, dtype=np.float32)


def actual_load(timeline: Timeline, origins: np.ndarray) -> np.ndarray:
    """(B, width): the measured load, NaN where it is missing or the horizon has ended."""
    rows, within = timeline.horizon_rows(origins)
    return np.where(within, timeline.measured[rows], np.nan)
