"""What the ridge and the kernel share when they are refitted every day: a process for each series."""

import copy
from dataclasses import asdict, dataclass, replace
from typing import Any, Self

import numpy as np

from lfnet.members.base import AsOf, Examples
from lfnet.members.by_series import OWN_FIT_NEEDS, POOLED, latest_groups
from lfnet.members.daily import DailyMember, dates, each_series, regular_days, seconds
from lfnet.members.process import Covariance, Process
from lfnet.members.rehearsal import Rehearsal
from lfnet.members.tables import Table
from lfnet.members.usual_level import UsualLevel

SLACK = 1.25  # times its room, up to which a series keeps every day


@dataclass(frozen=True, eq=False)
class SeriesFit:
    """Its features are the member's own, then the usual level, less `centre` and times `scale`."""

    level: UsualLevel | None
    centre: np.ndarray
    scale: np.ndarray
    process: Process

    def for_another(self) -> Self:
        """Another series has another level."""
        return replace(self, level=None, centre=np.append(self.centre[:-1], 0.0))

    def forecast(self, features: np.ndarray, known: AsOf) -> np.ndarray:
        asked = self._days(features, known, self.process.days, np.full(len(known), np.inf))
        return self.process.forecast(asked["features"], asked["number"])

    def follow(
        self, new: Table, features: np.ndarray, known: AsOf, as_of: np.ndarray
    ) -> tuple[Self, np.ndarray]:
        past = {key: np.append(self.process.days.get(key, ()), new[key]) for key in ("rest", "number", "end")}
        asked = self._days(features, known, past, as_of)
        process, forecasts = self.process.follow(new, asked["features"], asked["number"], as_of)
        return replace(self, process=process), forecasts

    def to_learn(self, features: np.ndarray, examples: Examples) -> Table:
        return self._days(features, examples.known, self.process.days, None) | {
            "targets": targets_of(examples)
        }

    def _days(self, features: np.ndarray, known: AsOf, past: Table, as_of: np.ndarray | None) -> Table:
        days = leveled(features, known, self.level, past, as_of)
        return scaled(days, self.centre, self.scale)


def scaled(days: Table, centre: np.ndarray, scale: np.ndarray) -> Table:
    """In single precision, which halves the saved model."""
    return days | {"features": ((days["features"] - centre) * scale).astype(np.float32)}


def targets_of(examples: Examples) -> np.ndarray:
    return examples.known.scaler.logarithm(examples.actual[:, : examples.known.task.horizon])


def leveled(
    features: np.ndarray, known: AsOf, level: UsualLevel | None, past: Table, as_of: np.ndarray | None
) -> Table:
    """The days with the usual level as their last feature. Without `as_of`, they follow the `past` in time order."""
    days, usual = dates(known) | {"rest": np.zeros(len(known))}, np.zeros(len(known))
    if level is not None:
        explained, days["rest"] = level.parts(known)
        if as_of is None:
            past = {key: np.append(past.get(key, ()), values) for key, values in days.items()}
            as_of = seconds(known, 0)
        usable = np.searchsorted(past["end"], as_of, side="right")
        usual = explained + level.distances(
            days["rest"], days["number"], past["rest"], past["number"], usable
        )
    return days | {"features": np.column_stack([features, usual])}


class DailyRegression(DailyMember):
    """A subclass gives the features and their scales, and its own frozen fit. The targets are log load."""

    most_days: int
    most_days_of_all: int
    daily_: dict[str, SeriesFit] | None = None  # the first serves a series until it has days enough

    def _features(self, known: AsOf) -> np.ndarray:
        """(B, P)."""
        raise NotImplementedError

    def _geometry(self, known: AsOf, features: np.ndarray) -> tuple[np.ndarray, Covariance]:
        """The scale (P + 1,) of these features with the usual level, and a covariance to begin with."""
        raise NotImplementedError

    def _frozen_forecast(self, known: AsOf) -> np.ndarray:
        raise NotImplementedError

    def start(self, examples: Examples) -> None:
        groups = latest_groups(examples, self.most_days, self.most_days_of_all)
        if len(examples.dataset.timeline.names) == 1:
            groups = {f"series {next(each_series(examples.known))[0]}": groups[POOLED]}
        self.daily_ = {key: self._started(group, key != POOLED) for key, group in groups.items()}
        keys = np.array([f"series {name}" for name in examples.known.series])
        if POOLED in groups and len(few := examples[~np.isin(keys, list(groups))]):
            self.daily_ = self.follow(few, few.known, np.full(len(few), np.inf))[0].daily_

    def _started(self, examples: Examples, is_one_series: bool) -> SeriesFit:
        known, level = examples.known, UsualLevel.fit(examples.known) if is_one_series else None
        days = leveled(self._features(known), known, level, {}, None) | {"targets": targets_of(examples)}
        (scale, covariance), centre = self._geometry(known, days["features"]), days["features"].mean(axis=0)
        days = scaled(days, centre, scale)
        rehearsal = Rehearsal.of(days, covariance.sized_to(days["features"]), known.task.lag)
        process = Process(rehearsal.best_covariance(), rehearsal.mean)
        process = process.follow(days, days["features"][:0], days["number"][:0], np.zeros(0))[0]
        return SeriesFit(level, centre, scale, process)

    def forecast(self, known: AsOf) -> np.ndarray:
        if self.daily_ is None:
            return self._frozen_forecast(known)
        return self._followed({}, known, np.full(len(known), np.inf))[1]

    def follow(self, new: Examples, known: AsOf, as_of: np.ndarray) -> tuple[Self, np.ndarray]:
        return self._followed(regular_days(new), known, as_of)

    def _followed(self, new: dict[str, Examples], known: AsOf, as_of: np.ndarray) -> tuple[Self, np.ndarray]:
        assert self.daily_ is not None
        fits, logs = dict(self.daily_), np.empty((len(known), known.task.horizon))
        first, stand_in = next(iter(fits.items()))
        stand_in = stand_in.for_another()
        for name, rows in each_series(known):
            key, asked = f"series {name}", known[rows]
            fit = fits.get(key) or replace(stand_in, process=stand_in.process.emptied())
            features, days = self._features(asked), dict.fromkeys(("rest", "number", "end"), np.zeros(0))
            if name in new:
                days = fit.to_learn(self._features(new[name].known), new[name])
            fit, logs[rows] = fit.follow(days, features, asked, as_of[rows])
            few = np.searchsorted(fit.process.days.get("end", ()), as_of[rows], side="right") < OWN_FIT_NEEDS
            if key != first and few.any():
                logs[rows[few]] = stand_in.forecast(features[few], asked[few])
            if len(fit.process):
                fits[key] = fit
        return self._with(fits), known.scaler.exponential(known.on_the_clock(logs))

    def trimmed(self) -> Self:
        assert self.daily_ is not None
        room = min(self.most_days, max(OWN_FIT_NEEDS, self.most_days_of_all // len(self.daily_)))
        full = {
            key: fit for key, fit in self.daily_.items() if key != POOLED and len(fit.process) > SLACK * room
        }
        return self._with(
            self.daily_ | {key: replace(fit, process=fit.process.latest(room)) for key, fit in full.items()}
        )

    def _with(self, fits: dict[str, SeriesFit]) -> Self:
        member = copy.copy(self)
        member.daily_ = fits
        return member

    def state(self) -> dict[str, Any]:
        daily = {"daily_": {key: asdict(fit) for key, fit in self.daily_.items()}} if self.daily_ else {}
        return super().state() | daily

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        if self.daily_:
            self.daily_ = {key: _restored(fit) for key, fit in state["daily_"].items()}


def _restored(stored: dict[str, Any]) -> SeriesFit:
    process = stored["process"] | {"covariance": Covariance(**stored["process"]["covariance"])}
    level = stored["level"] and UsualLevel(**stored["level"])
    return SeriesFit(level, stored["centre"], stored["scale"], Process(**process))
