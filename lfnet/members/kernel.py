"""A forecast from similar days: kernel ridge regression of the whole horizon's log load."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from lfnet.data.task import Task
from lfnet.data.windows import column_means
from lfnet.errors import require_number
from lfnet.members.base import AsOf, Examples
from lfnet.members.by_series import POOLED, check_options, fits_for, latest_groups, sun_names, with_validation
from lfnet.members.daily_regression import DailyRegression, leveled, scaled, targets_of
from lfnet.members.process import Covariance
from lfnet.members.regression import apply_kernel, fit_kernel
from lfnet.members.usual_level import UsualLevel

if TYPE_CHECKING:
    from lfnet.members.kernel_tuning import Case

CONSTANT = 1e-6  # a feature group that scatters less is ignored
TUNED_SERIES = 3  # the longest, on which the settings of all are tuned

# (B, columns), under the name of the option that says how much each counts
FeatureGroups = dict[str, np.ndarray]


@dataclass(eq=False)
class Kernel(DailyRegression):
    """For tasks that forecast once a day. `conf/model/kernel.yaml` explains the options."""

    name = "kernel"
    _ignores = ("modes",)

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
    radiation: float = 0.7
    radiation_before: float = 0.4
    cloud: float = 0.7
    cloud_before: float = 0.4
    weather: float = 0.3
    level: float = 0.4
    length: float = 8.0
    most_days: int = 2000
    most_days_of_all: int = 80_000

    def __post_init__(self) -> None:
        check_options(self)
        require_number("kernel's length", self.length, least=1e-3)
        self.factors_: dict[str, float] = {}  # by which tuning changed the options
        self.tuning_: dict[str, Any] | None = None

    def suits(self, task: Task) -> bool:
        return task.every == "day"

    def fit(self, examples: Examples) -> None:
        self._tune(examples, with_level=False)
        self.update(examples)

    def start(self, examples: Examples) -> None:
        self._tune(examples, with_level=True)
        super().start(examples)

    def update(self, examples: Examples) -> None:
        self.fits_ = {}
        for key, latest in latest_groups(examples, self.most_days, self.most_days_of_all).items():
            known = latest.known
            features = self._features(known)
            # Filled load stands in for what is missing, and its day counts for that much less.
            targets = known.scaler.logarithm(latest.filled[:, : known.task.horizon])
            measured, scale = (~np.isnan(latest.actual)).mean(axis=1), self._scale(known, features)
            self.fits_[key] = fit_kernel(features, scale, targets, measured, self._tuned("length"))

    def _frozen_forecast(self, known: AsOf) -> np.ndarray:
        features, logs = self._features(known), np.empty((len(known), known.task.horizon))
        for rows, fit in fits_for(known, self.fits_):
            logs[rows] = apply_kernel(features[rows], fit, self._tuned("length"))
        return known.scaler.exponential(known.on_the_clock(logs))

    def as_tuned(self) -> Self:
        """A new one that begins with the options that tuning has found. Each fit picks its own noise and drift."""
        options: dict[str, Any] = {
            key: self._tuned(key) for key in self.factors_ if key not in ("noise", "drift")
        }
        return replace(self, **options)

    def _tuned(self, option: str) -> float:
        return getattr(self, option) * self.factors_.get(option, 1.0)

    def _tune(self, examples: Examples, with_level: bool) -> None:
        """On the training span. The validation span only says what that was worth."""
        from lfnet.members.kernel_tuning import tuned

        self.factors_, self.tuning_ = {}, None
        if examples.tuner is None:
            return
        method, evaluations = examples.tuner
        cases = self._cases(examples, with_level)
        factors, gains = tuned(cases, method, evaluations, examples.seed)
        names = ["length", "noise", "drift", *self._widths(examples[:1].known), "level"]
        self.factors_ = dict(zip(names, factors.tolist(), strict=True))
        self.tuning_ = {"optimizer": method, "evaluations": evaluations, **gains}

    def _cases(self, examples: Examples, with_level: bool) -> list["Case"]:
        from lfnet.members.kernel_tuning import Case

        groups = latest_groups(examples, self.most_days, self.most_days_of_all)
        own = [group for key, group in groups.items() if key != POOLED]
        longest, cases = sorted(own, key=len, reverse=True)[:TUNED_SERIES] or [groups[POOLED]], []
        for training in longest:
            whole, trained = with_validation(training), len(training)
            known, widths = whole.known, self._widths(whole.known) | {"level": 1}
            is_one_series = len(set(known.series)) == 1
            level = UsualLevel.fit(training.known) if with_level and is_one_series else None
            days = leveled(self._features(known), known, level, {}, None) | {"targets": targets_of(whole)}
            features = days["features"][:trained]
            days = scaled(days, features.mean(axis=0), self._scale(known, features))
            cases.append(
                Case.of(days, trained, [*widths.values()], self.length, known.task.lag, len(longest))
            )
        return cases

    def _geometry(self, known: AsOf, features: np.ndarray) -> tuple[np.ndarray, Covariance]:
        noise, drift = (
            getattr(Covariance, name) * self.factors_.get(name, 1.0) for name in ("noise", "drift")
        )
        return self._scale(known, features), Covariance(self._tuned("length"), noise=noise, drift=drift)

    def _scale(self, known: AsOf, features: np.ndarray) -> np.ndarray:
        """(P,): each group then scatters as much as it counts, and all together by 1. The level may be last."""
        widths = self._widths(known)
        if features.shape[1] > sum(widths.values()):
            widths["level"] = 1
        scatter = np.sqrt(np.add.reduceat(features.var(axis=0), np.cumsum([0, *widths.values()])[:-1]))
        weights = np.array([self._tuned(name) for name in widths]) * (scatter > CONSTANT)
        return np.repeat(
            weights / np.maximum(scatter, CONSTANT) / (np.linalg.norm(weights) or 1), [*widths.values()]
        )

    def _widths(self, known: AsOf) -> dict[str, int]:
        return {name: values.shape[1] for name, values in self._feature_groups(known[:1]).items()}

    def _features(self, known: AsOf) -> np.ndarray:
        return np.hstack([*self._feature_groups(known).values()], dtype=float)

    def _feature_groups(self, known: AsOf) -> FeatureGroups:
        """In what two days can be alike."""
        task, ahead, days = known.task, known.horizon[:, : known.task.horizon], known.task.days
        week, start = known.scaler.logarithm(known.recent_load(task.week)), known.times(task.gap)
        weekday, season = known._weekdays(task.gap), 2 * np.pi * start.day_of_year.to_numpy() / 365.25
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
        groups = {
            "yesterday": column_means(week[:, -task.day :], 48),
            "last_hours": week[:, -max(1, task.day // 12) :],
            "week_before": column_means(week[:, : task.day], 6),
            "daily_means": column_means(week, 7),
            "day_type": np.column_stack(day_type),
            "calendar": known.inputs(known.input_names("calendar"), task.gap)[:, 0],
            "season": np.column_stack([np.sin(season), np.cos(season)]),
        }
        if "temperature" in known.input_names():
            coming, day_before = (known.input("temperature", at) for at in (ahead, ahead - task.day))
            groups |= {
                "temperature": column_means(coming, 6 * days),
                "temperature_before": column_means(day_before[:, : task.day], 4),
                "temperature_change": column_means(coming - day_before, 4 * days),
            }
        for name in sun_names(known):
            groups[name] = column_means(known.input(name, ahead), 12 * days)
            groups[f"{name}_before"] = column_means(known.input(name, np.arange(-task.day, 0)), 12)
        if names := known.input_names("weather"):
            groups["weather"] = np.hstack(
                [column_means(known.input(name, ahead), 2 * days) for name in names]
            )
        return groups
