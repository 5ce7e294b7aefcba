"""A linear forecast of log load from a week of lags, the weather and the calendar."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from lfnet.data.timeline import Timeline
from lfnet.data.windows import WindowScaler, actual_load
from lfnet.members.by_series import fits_for, on_the_clock, training_groups
from lfnet.members.regression import apply_ridge, fit_ridge
from lfnet.members.ridge_features import ridge_features, ridge_start

MOST_ORIGINS = 20_000


@dataclass(frozen=True)
class Ridge:
    """One regression for each step of the horizon, fitted on the origins at which the task forecasts."""

    coefficients: dict[str, np.ndarray]

    @classmethod
    def fit(cls, timeline: Timeline, origins: np.ndarray) -> Self:
        coefficients = {}
        for key, group in training_groups(timeline, origins).items():
            latest = group[-MOST_ORIGINS:]
            level = WindowScaler.at(timeline, latest)
            targets = level.logarithm(actual_load(timeline, latest)[:, : timeline.task.horizon])
            targets -= ridge_start(timeline, latest, level)
            coefficients[key] = fit_ridge(ridge_features(timeline, latest, level), targets)
        return cls(coefficients)

    def forecast(self, timeline: Timeline, origins: np.ndarray) -> np.ndarray:
        """(B, width), in the load's unit."""
        level = WindowScaler.at(timeline, origins)
        features = ridge_features(timeline, origins, level)
        logs = np.empty((len(origins), timeline.task.horizon))
        for own, coefficients in fits_for(timeline, origins, self.coefficients):
            logs[own] = apply_ridge(features[own], coefficients)
        logs += ridge_start(timeline, origins, level)
        return level.exponential(on_the_clock(timeline, origins, logs))
