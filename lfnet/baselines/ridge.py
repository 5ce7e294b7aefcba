"""A linear forecast of log load from a week of lags, the weather and the calendar."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from lfnet.baselines.regression import apply_ridge, fit_ridge
from lfnet.baselines.ridge_features import ridge_features, ridge_start
from lfnet.data.timeline import Timeline
from lfnet.data.windows import Level, actual_load

MOST_ORIGINS = 20_000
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
            targets = level.logarithm(actual_load(timeline, latest)[:, : task.horizon])
            targets -= ridge_start(timeline, latest, level)
            coefficients[key] = fit_ridge(ridge_features(timeline, latest, level), targets)
        return cls(coefficients)

    def forecast(self, timeline: Timeline, origins: np.ndarray) -> np.ndarray:
        """(B, width), in the load's unit."""
        level = Level.at(timeline, origins)
        features = ridge_features(timeline, origins, level)
        logs = np.empty((len(origins), timeline.task.horizon))
        for series in np.unique(timeline.series[origins]):
            own = timeline.series[origins] == series
            coefficients = self.coefficients.get(_key(timeline.names[series]), self.coefficients[POOLED])
            logs[own] = apply_ridge(features[own], coefficients)
        logs += ridge_start(timeline, origins, level)
        return level.exponential(np.take_along_axis(logs, _clock_steps(timeline, origins), axis=1))


def _key(series: str) -> str:
    return f"series {series}"


def _clock_steps(timeline: Timeline, origins: np.ndarray) -> np.ndarray:
    """(B, width): the step of an ordinary horizon that shows the same time on the clock."""
    rows, _ = timeline.horizon_rows(origins)
    task = timeline.task
    if timeline.width == task.horizon:
        return rows - rows[:, :1]
    wall = timeline.index[rows.ravel()].tz_localize(None).to_numpy().reshape(rows.shape)
    return np.clip((wall - wall[:, :1]) // task.step.to_timedelta64(), 0, task.horizon - 1)
