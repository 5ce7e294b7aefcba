"""A forecast from similar days: those of training with like load, weather and calendar."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from lfnet.data.timeline import Timeline, spaced_sample
from lfnet.data.windows import WindowScaler, actual_load, column_means, trailing
from lfnet.members.by_series import POOLED, fits_for, on_the_clock, training_groups
from lfnet.members.kernel_regression import KernelRegression

MOST_DAYS, MOST_DAYS_OF_ALL = 2000, 80_000  # the fit takes cubic time, and the model keeps every day
CONSTANT = 1e-6


@dataclass(frozen=True)
class Kernel:
    """A kernel regression of the whole horizon's log load, for tasks that forecast once a day."""

    fits: dict[str, KernelRegression]

    @classmethod
    def fit(cls, timeline: Timeline, origins: np.ndarray) -> Self:
        groups, horizon, fits = training_groups(timeline, origins), timeline.task.horizon, {}
        for key, group in groups.items():
            if key == POOLED:  # the last rows of many series would all be of one day
                latest = spaced_sample(group[-MOST_DAYS * len(timeline.names) :], MOST_DAYS)
            else:
                latest = group[-min(MOST_DAYS, MOST_DAYS_OF_ALL // (len(groups) - 1)) :]
            level = WindowScaler.at(timeline, latest)
            traits = _traits(timeline, latest, level)
            # Filled load stands in for what is missing, and its day counts for that much less.
            targets = level.logarithm(timeline.load[timeline.horizon_rows(latest)[0][:, :horizon]])
            measured = (~np.isnan(actual_load(timeline, latest))).mean(axis=1)
            fits[key] = KernelRegression.fit(_joined(traits), _scale(traits), targets, measured)
        return cls(fits)

    def forecast(self, timeline: Timeline, origins: np.ndarray) -> np.ndarray:
        """(B, width), in the load's unit."""
        level = WindowScaler.at(timeline, origins)
        features = _joined(_traits(timeline, origins, level))
        logs = np.empty((len(origins), timeline.task.horizon))
        for own, fit in fits_for(timeline, origins, self.fits):
            logs[own] = fit.predict(features[own])
        return level.exponential(on_the_clock(timeline, origins, logs))


def _traits(timeline: Timeline, origins: np.ndarray, level: WindowScaler) -> list[tuple[float, np.ndarray]]:
    """In what two days can be alike, each (B, columns), and how much that counts."""
    task = timeline.task
    days = -(-task.horizon // task.day)
    ahead = timeline.horizon_rows(origins)[0][:, : task.horizon]
    week = level.logarithm(trailing(timeline.load, origins, task.week))
    start = timeline.index[ahead[:, 0]]
    weekday, season = start.day_of_week.to_numpy(), 2 * np.pi * start.day_of_year.to_numpy() / 365.25
    holidays = timeline.feature("holiday")
    holiday = np.zeros(ahead.shape) if holidays is None else holidays[ahead]
    holiday_before = np.zeros(len(origins)) if holidays is None else holidays[ahead[:, 0] - task.day]
    kind_of_day = [
        np.maximum(weekday >= 5, holiday[:, 0]),
        np.maximum(weekday == 6, holiday[:, 0]),
        np.maximum(np.isin(weekday, (6, 0)), holiday_before),
        0.5 * (weekday == 4),
        column_means(holiday, days),
        holiday_before,
    ]
    traits = [
        (1.5, column_means(week[:, -task.day :], 48)),
        (0.5, week[:, -max(1, task.day // 12) :]),
        (0.3, column_means(week[:, : task.day], 6)),
        (0.25, column_means(week, 7)),
        (1.0, np.column_stack(kind_of_day)),
        (0.5, timeline.features[ahead[:, 0]][:, timeline.columns["calendar"]]),
        (0.5, np.column_stack([np.sin(season), np.cos(season)])),
    ]
    if (temperature := timeline.feature("temperature")) is not None:
        coming, day_before = temperature[ahead], temperature[ahead - task.day]
        traits += [
            (1.0, column_means(coming, 6 * days)),
            (0.5, column_means(day_before[:, : task.day], 4)),
            (0.5, column_means(coming - day_before, 4 * days)),
        ]
    if weather := timeline.columns["weather"]:
        others = [column_means(timeline.features[:, column][ahead], 2 * days) for column in weather]
        traits.append((0.3, np.hstack(others)))
    return traits


def _joined(traits: list[tuple[float, np.ndarray]]) -> np.ndarray:
    return np.hstack([values for _, values in traits], dtype=float)


def _scale(traits: list[tuple[float, np.ndarray]]) -> np.ndarray:
    """(P,): each trait then scatters as much as it counts, and all together by 1. A constant one is ignored."""
    scatter = np.array([np.sqrt(values.var(axis=0, dtype=float).sum()) for _, values in traits])
    counts = np.array([count for count, _ in traits]) * (scatter > CONSTANT)
    scales = counts / np.maximum(scatter, CONSTANT) / (np.linalg.norm(counts) or 1)
    return np.repeat(scales, [values.shape[1] for _, values in traits])
