"""A small regression that forgets within weeks: poor on steady load, and the first to follow after a break."""

import copy
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from lfnet.data.task import Task
from lfnet.errors import require_number
from lfnet.members.base import AsOf, Examples
from lfnet.members.by_series import check_options, sun_names
from lfnet.members.daily import DailyMember, dates, each_series, regular_days
from lfnet.members.tables import Table, rows_of, stacked

HALF_LIVES_READ = 6
EXACT = 1e-6
LEAST_ERROR = 1e-3  # keeps the equations solvable where the load repeats exactly

# One series' normal equations, for each part of the horizon: `gram` (parts, P, P), `moments` (parts, P), the day
# `number` they have reached, the latest errors' `sizes`, and their median, the `usual` one. The last days are `held`
# back from them, since a forecast that is issued before the last one has ended must do without it.
Sums = dict[str, Any]


@dataclass(eq=False)
class Quick(DailyMember):
    """One regression for each hour of the horizon. `conf/model/quick.yaml` explains the options."""

    name = "quick"
    _ignores = ("modes", "tuner")
    prior_weight = 0.1

    half_life: float = 25.0
    penalty: float = 10.0

    def __post_init__(self) -> None:
        check_options(self)
        require_number("quick's half_life", self.half_life, least=1)
        require_number("quick's penalty", self.penalty, least=1e-3)

    def suits(self, task: Task) -> bool:
        return task.every == "day"

    def fit(self, examples: Examples) -> None:
        self.sums_: dict[str, Sums] = {}
        for name, days in regular_days(examples).items():
            latest, nothing = days[-round(HALF_LIVES_READ * self.half_life) :], np.zeros(0)
            self.sums_[name] = self._followed({}, _days(latest), nothing, nothing, latest.known.task)[0]

    def start(self, examples: Examples) -> None:
        self.fit(examples)

    def forecast(self, known: AsOf) -> np.ndarray:
        return self._each({}, known, np.full(len(known), np.inf))[1]

    def follow(self, new: Examples, known: AsOf, as_of: np.ndarray) -> tuple[Self, np.ndarray]:
        return self._each(regular_days(new), known, as_of)

    def _each(self, new: dict[str, Examples], known: AsOf, as_of: np.ndarray) -> tuple[Self, np.ndarray]:
        member, logs = copy.copy(self), np.empty((len(known), known.task.horizon))
        member.sums_ = dict(self.sums_)
        for name, rows in each_series(known):
            (features, guess), days = _features(known[rows]), _days(new[name]) if name in new else {}
            sums, changes = self._followed(self.sums_.get(name, {}), days, features, as_of[rows], known.task)
            member.sums_[name], logs[rows] = sums, guess + changes
        return member, known.scaler.exponential(known.on_the_clock(logs))

    def _followed(
        self, sums: Sums, new: Table, features: np.ndarray, as_of: np.ndarray, task: Task
    ) -> tuple[Sums, np.ndarray]:
        """The sums with the `new` days, and (B, horizon) changes to the guess from the days ended `as_of`."""
        changes = np.zeros((len(features), task.horizon))
        if not (days := stacked(sums.get("held", {}), new) if new else sums.get("held")):
            return sums, changes
        count, size, parts = len(days["end"]), days["features"].shape[2], _parts(task)
        empty = {"gram": np.zeros((len(parts), size, size)), "moments": np.zeros((len(parts), size))}
        sums = kept = sums or empty | {"number": int(days["number"][0]), "sizes": np.zeros(0), "usual": 0.0}
        usable, held = np.searchsorted(days["end"], as_of, side="right"), max(0, count - task.lag)
        for row in range(count + 1):
            kept = sums if row == held else kept
            penalty = self.penalty * max(sums["usual"], LEAST_ERROR) * np.eye(size)
            slopes = np.linalg.solve(sums["gram"] + penalty, sums["moments"][..., None])[..., 0]
            slopes = slopes.repeat(np.diff(parts, append=task.horizon), axis=0)  # (horizon, P)
            if (asked := usable == row).any():
                changes[asked] = (features[asked] * slopes).sum(axis=2)
            if row < count:
                sums = self._with_day(sums, rows_of(days, row), slopes, parts)
        return kept | {"held": rows_of(days, np.arange(held, count))}, changes

    def _with_day(self, sums: Sums, day: Table, slopes: np.ndarray, parts: np.ndarray) -> Sums:
        """A day's weight is 1 over its error, or over the usual one if that is larger."""
        measured, features = ~np.isnan(day["targets"]), day["features"]  # (horizon,), (horizon, P)
        targets = np.nan_to_num(day["targets"])
        size = np.abs(targets - (features * slopes).sum(axis=1))[measured].sum() / max(measured.sum(), 1)
        if (
            size < EXACT
        ):  # as on days without any load, which would set a usual error that no other day can meet
            return sums
        usual, fade = sums["usual"] or size, 0.5 ** ((day["number"] - sums["number"]) / self.half_life)
        # The steps of a part are far from independent, so together they count as one.
        weighted = features * measured[:, None] * len(parts) / len(targets) / max(size, usual, LEAST_ERROR)
        sizes = np.append(sums["sizes"], size)[-round(2 * self.half_life) :]
        return {
            "gram": fade * sums["gram"] + np.add.reduceat(weighted[:, :, None] * features[:, None], parts),
            "moments": fade * sums["moments"] + np.add.reduceat(weighted * targets[:, None], parts),
            "number": int(day["number"]),
            "sizes": sizes,
            "usual": float(np.median(sizes)),
        }


def _parts(task: Task) -> np.ndarray:
    """The first step of each."""
    return np.arange(0, task.horizon, max(1, task.day // 24))


def _days(examples: Examples) -> Table:
    known, (features, guess) = examples.known, _features(examples.known)
    targets = known.scaler.logarithm(examples.actual[:, : known.task.horizon]) - guess
    return dates(known) | {"features": features, "targets": targets}


def _features(known: AsOf) -> tuple[np.ndarray, np.ndarray]:
    """(B, horizon, P), and (B, horizon) the guess that they correct: a mean of that time's recent log loads."""
    task, log, names = known.task, known.scaler.logarithm, known.input_names()
    wide = (known.horizon, known.same_time(task.day), known.same_time(task.week))
    ahead, day_back, week_back = times = [offsets[:, : task.horizon] for offsets in wide]
    days = np.stack([log(known.load(day_back - back * task.day)) for back in range(7)])  # (7, B, horizon)
    last_week, week = log(known.load(week_back)), log(known.recent_load(task.week)).reshape(len(known), 7, -1)
    guess = (days[0] + last_week + days.mean(axis=0)) / 3
    last_hours = week[:, :, -max(1, task.day // 24) :].mean(axis=2)  # (B, 7)
    weekday, weekday_before = (known._weekdays(at).reshape(at.shape) for at in times[:2])
    holidays = [known.input("holiday", at) if "holiday" in names else np.zeros(at.shape) for at in times]
    off, was_off = np.maximum(weekday >= 5, holidays[0]), np.maximum(weekday_before >= 5, holidays[1])
    columns = [
        np.full(guess.shape, 1.5),
        0.5 * guess,
        *(load - guess for load in (days[0], days[1], last_week, days.mean(axis=0), np.median(days, axis=0))),
        last_hours[:, -1:],
        last_hours[:, -1:] - np.median(last_hours[:, 1:], axis=1, keepdims=True),
        week.mean(axis=(1, 2))[:, None],
        week[:, 0].mean(axis=1, keepdims=True),
        (days[0] - last_week) * (off != was_off),
        *(0.5 * (weekday == day) for day in range(7)),
        *(off, was_off, holidays[0], holidays[2]),
        *(known.input(name, at) for name in sun_names(known) for at in times),
    ]
    if "temperature" in names:
        columns += [known.input("temperature", at) for at in times]
        columns += [0.5 * known.input("temperature²", at) for at in times]
        means = [name for name in names if name.startswith("temperature ")]
        columns += [known.input(name, ahead) - known.input(name, day_back) for name in means]
    return np.stack(np.broadcast_arrays(*columns), axis=2, dtype=float), guess
