"""A linear forecast of log load from a week of lags, the weather and the calendar."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from lfnet.baselines.regression import apply_ridge, fit_ridge
from lfnet.data.timeline import Timeline
from lfnet.data.windows import LOWEST_LEVEL, Level, actual_load, trailing

MOST_ORIGINS = 20_000
MOST_LAGS = 672
POOLED = "pooled"  # the fit over all series, for one that has none of its own
OWN_FIT_NEEDS = 30


@dataclass(frozen=True)
class Ridge:
    """One regression for each step of the horizon, fitted on the origins at which the task forecasts."""

    coefficients: dict[str, np.ndarray]

    @classmethod
    def fit(cls, timeline: Timeline, origins: np.ndarray) -> Self:
        task = timeline.task
        origins = origins[timeline.lengths(origins) == task.horizon]
        groups = {POOLED: origins[np.argsort(timeline.index[origins], kind="stable")]}
        if len(timeline.names) > 1:
            own = {
                _key(name): origins[timeline.series[origins] == s] for s, name in enumerate(timeline.names)
            }
            groups |= {key: group for key, group in own.items() if len(group) >= OWN_FIT_NEEDS}
        coefficients = {}
        for key, group in groups.items():
            latest = group[-MOST_ORIGINS:]
            level = Level.at(timeline, latest)
            targets = _logarithm(actual_load(timeline, latest)[:, : task.horizon], level)
            coefficients[key] = fit_ridge(_features(timeline, latest, level), targets)
        return cls(coefficients)

    def forecast(self, timeline: Timeline, origins: np.ndarray) -> np.ndarray:
        """(B, width), in the load's unit."""
        level = Level.at(timeline, origins)
        features = _features(timeline, origins, level)
        logs = np.empty((len(origins), timeline.task.horizon))
        for series in np.unique(timeline.series[origins]):
            own = timeline.series[origins] == series
            coefficients = self.coefficients.get(_key(timeline.names[series]), self.coefficients[POOLED])
            logs[own] = apply_ridge(features[own], coefficients)
        return _exponential(np.take_along_axis(logs, _clock_steps(timeline, origins), axis=1), level)


def _key(series: str) -> str:
    return f"series {series}"


def _logarithm(load: np.ndarray, level: Level) -> np.ndarray:
    """Near `level.scale(load)`, but a logarithm where the load is measured by ratios."""
    scaled = level.scale(load)
    spread = np.where(level.spread > 0, level.spread, 1)
    return np.where(
        level.spread > 0, np.log1p(np.maximum(scaled * spread, LOWEST_LEVEL - 1)) / spread, scaled
    )


def _exponential(logs: np.ndarray, level: Level) -> np.ndarray:
    spread = np.where(level.spread > 0, level.spread, 1)
    return level.restore(np.where(level.spread > 0, np.expm1(np.minimum(logs * spread, 3)) / spread, logs))


def _clock_steps(timeline: Timeline, origins: np.ndarray) -> np.ndarray:
    """(B, width): the step of an ordinary horizon that shows the same time on the clock."""
    rows, _ = timeline.horizon_rows(origins)
    task = timeline.task
    if timeline.width == task.horizon:
        return rows - rows[:, :1]
    wall = timeline.index[rows.ravel()].tz_localize(None).to_numpy().reshape(rows.shape)
    return np.clip((wall - wall[:, :1]) // task.step.to_timedelta64(), 0, task.horizon - 1)


def _features(timeline: Timeline, origins: np.ndarray, level: Level) -> np.ndarray:
    task, columns = timeline.task, timeline.columns
    lags = _logarithm(trailing(timeline.load, origins, max(task.week, min(task.window, 42))), level)
    if lags.shape[1] > MOST_LAGS:
        lags = np.hstack([_means(lags, MOST_LAGS), lags[:, -task.day // 12 :]])
    ahead = timeline.horizon_rows(origins)[0][:, : task.horizon]
    behind = origins[:, None] + np.arange(-task.day, task.gap)
    days = -(-task.horizon // task.day)
    parts = [lags, level.anomaly, timeline.features[ahead[:, 0]][:, columns["calendar"]]]
    if task.every == "step":
        parts.append(_time_of_day(timeline, ahead[:, 0]))
    if (temperature := timeline.feature("temperature")) is not None:
        means = np.hstack(
            [_means(temperature[behind], 12), _means(temperature[ahead], 24 if days == 1 else 56)]
        )
        parts += [means, means**2 / 2, means**3 / 6]
    if (holiday := timeline.feature("holiday")) is not None:
        parts += [_means(holiday[rows], days) for rows in (ahead, ahead - task.day, ahead - task.week)]
    for column in columns["weather"]:
        values = timeline.features[:, column]
        parts += [_means(values[behind], 2), _means(values[ahead], 4 * days)]
    parts += [_means(trailing(timeline.features[:, c], origins, task.day), 2) for c in columns["past"]]
    return np.hstack(parts, dtype=float)


def _means(values: np.ndarray, most: int) -> np.ndarray:
    """(B, n) -> (B, min(n, most)): means of neighbouring columns."""
    edges = np.linspace(0, values.shape[1], min(values.shape[1], most) + 1).astype(int)
    return np.add.reduceat(values, edges[:-1], axis=1, dtype=float) / np.diff(edges)


def _time_of_day(timeline: Timeline, rows: np.ndarray) -> np.ndarray:
    times, slots = timeline.index[rows], min(timeline.task.day, 96)
    return np.eye(slots)[(times.hour * 60 + times.minute) * slots // 1440]
