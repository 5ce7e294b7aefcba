"""A linear forecast of log load from a week of lags, the weather and the calendar."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lfnet.data.task import Task
from lfnet.data.windows import column_means
from lfnet.members.base import AsOf, Examples
from lfnet.members.by_series import check_options, fits_for, sun_names, training_groups
from lfnet.members.daily_regression import DailyRegression
from lfnet.members.process import Covariance
from lfnet.members.regression import apply_ridge, fit_ridge


@dataclass(eq=False)
class Ridge(DailyRegression):
    """One regression for each step. One penalty serves all regressors, so each block's scale is its prior size.

    `conf/model/ridge.yaml` explains the options.
    """

    name = "ridge"
    _ignores = ("modes", "tuner")

    calendar: float = 2.0
    holiday: float = 2.5
    powers: float = 0.3
    sun: float = 0.5
    weather: float = 0.4
    day_type: float = 0.5
    hinges: Sequence[float] = (-1.5, -0.75, 0.0, 0.75, 1.5)
    lag_scales: Sequence[float] = (0.3, 0.7, 2.0)
    change_scales: Sequence[float] = (1.0, 0.5, 0.08, 0.05)
    near: int = 3
    most_lags: int = 672
    most_origins: int = 20_000
    level: float = 1.0
    most_days: int = 2000
    most_days_of_all: int = 80_000

    def __post_init__(self) -> None:
        check_options(self)

    def fit(self, examples: Examples) -> None:
        self.coefficients_ = {}
        for key, group in training_groups(examples).items():
            latest = group[-self.most_origins :]
            known = latest.known
            targets = known.scaler.logarithm(latest.actual[:, : known.task.horizon]) - _start(known)
            self.coefficients_[key] = fit_ridge(self._features(known), targets)

    def _geometry(self, known: AsOf, features: np.ndarray) -> tuple[np.ndarray, Covariance]:
        return np.append(np.ones(features.shape[1] - 1), self.level), Covariance(length=0.0)

    def _frozen_forecast(self, known: AsOf) -> np.ndarray:
        features, logs = self._features(known), np.empty((len(known), known.task.horizon))
        for rows, coefficients in fits_for(known, self.coefficients_):
            logs[rows] = apply_ridge(features[rows], coefficients)
        return known.scaler.exponential(known.on_the_clock(logs + _start(known)))

    def _features(self, known: AsOf) -> np.ndarray:
        """(B, P)."""
        task = known.task
        lags = known.scaler.logarithm(known.recent_load(max(task.week, min(task.window, 42))))
        ahead, behind, days = known.horizon[:, : task.horizon], np.arange(-task.day, task.gap), task.days
        calendar = known.inputs(known.input_names("calendar"), task.gap)[:, 0]  # the weekdays come first
        parts = [known.scaler.anomaly, self.calendar * calendar, *self._day_types(known, calendar, lags)]
        if task.every == "step":
            times, slots = known.times(task.gap), min(task.day, 96)
            parts.append(np.eye(slots)[(times.hour * 60 + times.minute) * slots // 1440])
        if "temperature" in known.input_names():
            last, coming = known.input("temperature", behind), known.input("temperature", ahead)
            fine, coarse = (
                np.hstack([column_means(last, count), column_means(coming, count * min(days + 1, 5))])
                for count in (12, 6)
            )
            parts += [self.powers * fine, self.powers * fine**2 / 2, self.powers * fine**3 / 6]
            parts += [np.logaddexp(0, 4 * (coarse - hinge)) / 8 for hinge in self.hinges]
        for name in sun_names(known):
            parts.append(self.sun * column_means(known.input(name, behind), 12))
            parts.append(self.sun * column_means(known.input(name, ahead), 12 * min(days + 1, 5)))
        for name in known.input_names("weather"):
            parts.append(self.weather * column_means(known.input(name, behind), 2))
            parts.append(self.weather * column_means(known.input(name, ahead), 4 * days))
        for name in known.input_names("past"):
            parts.append(self.weather * column_means(known.input(name, np.arange(-task.day, 0)), 2))
        weighted, reach = self._weighted_lags(lags, task.day), _reach(task)
        if reach == 1:
            return np.hstack([weighted, *parts], dtype=float)
        # Within hours the load's own changes say nearly all, and a month holds too few days to learn the rest from.
        changes = self._changes(lags[:, -task.week :], task.day)
        return np.hstack([changes, self.change_scales[3] * weighted, reach * np.hstack(parts, dtype=float)])

    def _changes(self, lags: np.ndarray, day: int) -> np.ndarray:
        """From step to step: the latest, and those around this time on each earlier day."""
        age = np.arange(1, lags.shape[1])[::-1]
        latest = (age <= self.near) | (age >= lags.shape[1] - self.near)
        same_time = np.minimum(age % day, -age % day) <= self.near
        scales = np.select([latest, same_time, age <= 48], self.change_scales[:3], 0)
        return (np.diff(lags, axis=1) * scales)[:, scales > 0]

    def _weighted_lags(self, lags: np.ndarray, day: int) -> np.ndarray:
        """The last hours count most, and the last day more than the week."""
        age, (always, last_day, last_hours) = np.arange(lags.shape[1])[::-1] / day, self.lag_scales
        scales = always + last_day * np.exp(-age) + last_hours * np.exp(-12 * age)
        weighted = lags * np.sqrt(24 / max(day, 24)) * scales
        if lags.shape[1] > self.most_lags:
            merged = np.sqrt(lags.shape[1] / self.most_lags) * column_means(weighted, self.most_lags)
            return np.hstack([merged, weighted[:, -day // 12 :]])
        return weighted

    def _day_types(self, known: AsOf, calendar: np.ndarray, lags: np.ndarray) -> list[np.ndarray]:
        """Holidays, and slopes of their own for the first day off, a further one, and the first day of work."""
        task, ahead = known.task, known.horizon[:, : known.task.horizon]
        weekday = calendar[:, :7].argmax(axis=1, keepdims=True)
        off, was_off, parts = weekday >= 5, np.isin(weekday, (6, 0)), []
        if "holiday" in known.input_names():
            now, day_back, two_back, week_back = (
                column_means(known.input("holiday", ahead - lag * task.day), task.days)
                for lag in (0, 1, 2, 7)
            )
            first, before = now[:, :1], day_back[:, :1]
            bridges = [first * off, before * was_off, first * before, before * (weekday == 4)]
            parts = [self.holiday * np.hstack([now, day_back, two_back, week_back, *bridges])]
            off, was_off = off | (first > 0.5), was_off | (before > 0.5)
        week = lags[:, -task.week :].reshape(len(lags), 7, task.day)
        summary = [column_means(week[:, -1], 6), column_means(week[:, 0], 6), column_means(week[:, -2], 3)]
        if "temperature" in known.input_names():
            coming = known.input("temperature", ahead)
            summary += [column_means(coming, 2), column_means(coming**2, 2) / 2]
        slopes = self.day_type * np.hstack(summary)
        return [*parts, slopes * (off & ~was_off), slopes * (off & was_off), slopes * (was_off & ~off)]


def _start(known: AsOf) -> np.ndarray | float:
    """(B, 1): what the regression adds to, and so what its penalty draws a forecast towards."""
    return known.scaler.logarithm(known.recent_load(1)) if _reach(known.task) < 1 else 0.0


def _reach(task: Task) -> float:
    """How far ahead forecasts from any time of day look, in days, up to 1."""
    return min(1.0, (task.gap + task.horizon) / task.day) if task.every == "step" else 1.0
