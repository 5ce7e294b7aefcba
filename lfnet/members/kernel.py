"""A forecast from similar days: kernel ridge regression of the whole horizon's log load."""

from dataclasses import dataclass

import numpy as np

from lfnet.data.task import Task
from lfnet.data.timeline import spaced_sample
from lfnet.data.windows import column_means
from lfnet.errors import require_number
from lfnet.members.base import AsOf, Examples, Member
from lfnet.members.by_series import POOLED, check_options, fits_for, training_groups
from lfnet.members.regression import apply_kernel, fit_kernel

CONSTANT = 1e-6  # a feature group that scatters less is ignored

FeatureGroups = list[tuple[float, np.ndarray]]  # how much each counts, and its values (B, columns)


@dataclass(eq=False)
class Kernel(Member):
    """For tasks that forecast once a day. `conf/model/kernel.yaml` explains the options."""

    name = "kernel"

    yesterday: float = 1.5
    last_hours: float = 0.5
    week_before: float = 0.3
    daily_means: float = 0.25
    day_type: float = 1.0
    calendar: float = 0.5
    season: float = 0.5
    temperature: float = 1.0
    temperature_before: float = 0.5
    temperature_change: float = 0.5
    weather: float = 0.3
    length: float = 8.0
    most_days: int = 2000
    most_days_of_all: int = 80_000

    def __post_init__(self) -> None:
        check_options(self)
        require_number("kernel's length", self.length, least=1e-3)

    def suits(self, task: Task) -> bool:
        return task.every == "day"

    def fit(self, examples: Examples) -> None:
        groups, series, self.fits_ = training_groups(examples), len(examples.dataset.timeline.names), {}
        for key, group in groups.items():
            if key == POOLED:  # the last rows of many series would all be of one day
                latest = group[
                    spaced_sample(np.arange(len(group))[-self.most_days * series :], self.most_days)
                ]
            else:
                latest = group[-min(self.most_days, max(1, self.most_days_of_all // (len(groups) - 1))) :]
            known = latest.known
            features = self._feature_groups(known)
            # Filled load stands in for what is missing, and its day counts for that much less.
            targets = known.scaler.logarithm(latest.filled[:, : known.task.horizon])
            measured = (~np.isnan(latest.actual)).mean(axis=1)
            self.fits_[key] = fit_kernel(_joined(features), _scale(features), targets, measured, self.length)

    def forecast(self, known: AsOf) -> np.ndarray:
        features, logs = _joined(self._feature_groups(known)), np.empty((len(known), known.task.horizon))
        for rows, fit in fits_for(known, self.fits_):
            logs[rows] = apply_kernel(features[rows], fit, self.length)
        return known.scaler.exponential(known.on_the_clock(logs))

    def _feature_groups(self, known: AsOf) -> FeatureGroups:
        """In what two days can be alike."""
        task, ahead, days = known.task, known.horizon[:, : known.task.horizon], known.task.days
        week, start = known.scaler.logarithm(known.recent_load(task.week)), known.times(task.gap)
        weekday, season = start.day_of_week.to_numpy(), 2 * np.pi * start.day_of_year.to_numpy() / 365.25
        holiday, holiday_before = np.zeros(ahead.shape), np.zeros(len(known))
        if "holiday" in known.input_names():
            holiday = known.input("holiday", ahead)
            holiday_before = known.input("holiday", task.gap - task.day)[:, 0]
        day_type = [
            np.maximum(weekday >= 5, holiday[:, 0]),
            np.maximum(weekday == 6, holiday[:, 0]),
            np.maximum(np.isin(weekday, (6, 0)), holiday_before),
            0.5 * (weekday == 4),
            column_means(holiday, days),
            holiday_before,
        ]
        groups = [
            (self.yesterday, column_means(week[:, -task.day :], 48)),
            (self.last_hours, week[:, -max(1, task.day // 12) :]),
            (self.week_before, column_means(week[:, : task.day], 6)),
            (self.daily_means, column_means(week, 7)),
            (self.day_type, np.column_stack(day_type)),
            (self.calendar, known.inputs(known.input_names("calendar"), task.gap)[:, 0]),
            (self.season, np.column_stack([np.sin(season), np.cos(season)])),
        ]
        if "temperature" in known.input_names():
            coming, day_before = (
                known.input("temperature", ahead),
                known.input("temperature", ahead - task.day),
            )
            groups += [
                (self.temperature, column_means(coming, 6 * days)),
                (self.temperature_before, column_means(day_before[:, : task.day], 4)),
                (self.temperature_change, column_means(coming - day_before, 4 * days)),
            ]
        if names := known.input_names("weather"):
            others = [column_means(known.input(name, ahead), 2 * days) for name in names]
            groups.append((self.weather, np.hstack(others)))
        return groups


def _joined(groups: FeatureGroups) -> np.ndarray:
    return np.hstack([values for _, values in groups], dtype=float)


def _scale(groups: FeatureGroups) -> np.ndarray:
    """(P,): each group then scatters as much as it counts, and all together by 1."""
    scatter = np.array([np.sqrt(values.var(axis=0, dtype=float).sum()) for _, values in groups])
    weights = np.array([weight for weight, _ in groups]) * (scatter > CONSTANT)
    scales = weights / np.maximum(scatter, CONSTANT) / (np.linalg.norm(weights) or 1)
    return np.repeat(scales, [values.shape[1] for _, values in groups])
