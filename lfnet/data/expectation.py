"""What the load is expected to be at a row, given the loads before it and the known inputs up to it.

The response to weather and calendar is taken out of the log load. The rest is compared with its mean at that time
of day over the last week, and a small regression for each lead carries the latest differences forward.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from lfnet.data.series import Scale

HINGES = (-1.0, 0.0, 1.0)
HARMONICS = 6
RESPONSE_PENALTY, SLOPE_PENALTY = 200.0, 10.0
FIT_DAYS = 730
HOURS, LEADS = 24, 14
TINY = 1e-9


@dataclass(frozen=True, eq=False)
class Rows:
    """One series' known side. `wall` (T,) counts steps by the clock from a midnight; `causes` is (T, P)."""

    wall: np.ndarray
    causes: np.ndarray
    day: int

    @classmethod
    def of(cls, wall: pd.DatetimeIndex, known: Mapping[str, np.ndarray], day: int) -> Self:
        """`known` are the row features that are known ahead."""
        seconds = wall.as_unit("s").asi8
        steps = (seconds - seconds.min() // 86_400 * 86_400) // (86_400 // day)
        holiday = known.get("holiday", np.zeros(len(wall)))
        monday, *_, friday, saturday, sunday = (known[f"weekday {n}"] for n in range(7))
        off = np.maximum(sunday, holiday)
        causes = [*(flag * (1 - holiday) for flag in (monday, friday, saturday)), off, holiday]
        for name, values in known.items():
            if name.startswith(("radiation", "cloud", "known ")):
                causes.append(values)
            elif name.startswith("temperature") and name != "temperature²":
                causes += [values, *(np.hypot(values - hinge, 0.4) for hinge in HINGES)]
        return cls(steps, np.stack(causes, axis=1, dtype=float), day)

    def __getitem__(self, rows: slice) -> Self:
        wall = self.wall[rows]
        return replace(self, wall=wall - wall.min() // self.day * self.day, causes=self.causes[rows])

    @cached_property
    def hours(self) -> np.ndarray:
        return self.wall % self.day * HOURS // self.day

    @cached_property
    def day_waves(self) -> np.ndarray:
        """(day, W): 1, then the day's harmonics."""
        angles = np.outer(np.arange(self.day) / self.day, 2 * np.pi * np.arange(1, HARMONICS + 1))
        waves = np.stack([np.sin(angles), np.cos(angles)], axis=2).reshape(self.day, -1)
        return np.column_stack([np.ones(self.day), waves])[:, : self.day]

    @cached_property
    def waves(self) -> np.ndarray:
        return self.day_waves[self.wall % self.day]

    def days_before(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """By `wall` step: at that time of day, the last week's mean, and the values a day and a week before."""
        grid = np.full((self.wall.max() // self.day + 8, self.day), np.nan)
        grid.ravel()[self.wall + 7 * self.day] = values
        known, plain = ~np.isnan(grid), np.nan_to_num(grid)
        sums, counts = (np.sum([part[n : n - 7] for n in range(7)], axis=0) for part in (plain, known))
        mean = np.divide(sums, counts, out=np.full(sums.shape, np.nan), where=counts > 0)
        return held(mean).ravel(), grid[6:-1].ravel(), grid[:-7].ravel()


def held(values: np.ndarray) -> np.ndarray:
    """Each NaN takes the last value before it along the first axis."""
    rows = np.arange(len(values)).reshape(-1, *[1] * (values.ndim - 1))
    return np.take_along_axis(values, np.maximum.accumulate(np.where(np.isnan(values), 0, rows)), axis=0)


def joined(values: np.ndarray, longest: int) -> np.ndarray:
    """With straight lines across the gaps of up to `longest` rows."""
    known = np.flatnonzero(~np.isnan(values))
    gaps = np.flatnonzero(np.isnan(values))
    if not len(known) or not len(gaps):
        return values
    after = np.searchsorted(known, gaps)
    gaps = gaps[np.diff(known, prepend=-np.inf, append=np.inf)[after] <= longest + 1]
    values = values.copy()
    values[gaps] = np.interp(gaps, known, values[known])
    return values


def last_known(known: np.ndarray) -> np.ndarray:
    """(T,): the last row before each that is known, or -1."""
    return np.append(-1, np.maximum.accumulate(np.where(known, np.arange(len(known)), -1))[:-1])


def trailing_mean(values: np.ndarray, steps: int) -> np.ndarray:
    """Of the known values among each row and those before it; NaN where there is none."""
    known = ~np.isnan(values)
    sums, counts = np.cumsum(np.where(known, values, 0)), np.cumsum(known)
    sums[steps:], counts[steps:] = sums[steps:] - sums[:-steps], counts[steps:] - counts[:-steps]
    return np.divide(sums, counts, out=np.full(len(values), np.nan), where=counts > 0)


class Course:
    """A series' `logs` (T,), NaN where unknown, and their `responses`, as the regressions read them."""

    def __init__(self, logs: np.ndarray, responses: np.ndarray, rows: Rows) -> None:
        self.rows, self.responses, day = rows, responses, rows.day
        parts = (logs - responses, np.where(np.isnan(logs), np.nan, responses))
        usual, latest, week = np.stack(
            [rows.days_before(joined(part, day // 8)) for part in parts], axis=2
        )  # each (wall, 2)
        self._usual, self._latest, self._week = usual, latest - usual, week
        anomalies = np.column_stack(parts) - usual[rows.wall]
        spans, anomaly = (max(2, day // 24), max(3, day // 6), max(7, day)), anomalies[:, 0]
        self._days = np.hstack([self._latest[rows.wall], (week - usual)[rows.wall]])
        behind = [
            anomalies,
            -np.diff(anomalies, axis=0, prepend=np.nan),
            *(trailing_mean(anomaly, steps) - anomaly for steps in spans),
            trailing_mean(self._days[:, 0], spans[-1]),
            self._days[:, ::2],
        ]
        self._behind = np.nan_to_num(np.column_stack(behind))

    def inputs(self, targets: np.ndarray, anchors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For rows that are forecast from the last known ones, their `anchors`: the usual log (N,), and (N, F)."""
        day, wall, responses = self.rows.day, self.rows.wall[targets], self.responses[targets]
        first = wall - np.maximum(wall - self.rows.wall[anchors] - 1, 0) // day * day  # at that time of day
        usual, behind = self._usual[first], self._behind[anchors]
        days = np.nan_to_num(np.hstack([self._latest[first], self._week[wall] - usual]) - self._days[anchors])
        change = np.nan_to_num(responses - usual[:, 1]) - behind[:, 1]
        plain = np.column_stack([behind, days, change])  # the rest's anomaly first
        waves = self.rows.waves[targets, 1:3].T[:, :, None] * 0.3
        return usual[:, 0] + responses, np.hstack([plain, *(wave * plain for wave in waves)])


@dataclass(frozen=True, eq=False)
class Expectation:
    """Of one series. Its `logarithm` counts in about the training load's standard deviations."""

    response: np.ndarray  # (P, W), by cause and wave
    leads: np.ndarray  # (K,) steps, from 1 to a week
    slopes: np.ndarray  # (K, F)
    errors: np.ndarray  # (K, 24): the mean absolute error by lead and hour of day
    knee: float = 0.2  # of the mean, below which the logarithm runs straight

    @classmethod
    def fit(cls, load: np.ndarray, rows: Rows, scale: Scale, sample: int) -> Self:
        """Each regression learns from a `sample` of so many rows."""
        latest, leads = slice(-FIT_DAYS * rows.day, None), np.geomspace(1, 7 * rows.day, LEADS).round()
        rows, model = rows[latest], cls(np.zeros(0), np.unique(leads).astype(int), np.zeros(0), np.zeros(0))
        logs = model.logarithm(load[latest], scale)
        model = replace(model, response=_response(logs, rows, sample))
        course, slopes, errors = Course(logs, model.responses(rows), rows), [], []
        for lead in model.leads:
            anchors = _sample(np.flatnonzero(~np.isnan(logs[:-lead] + logs[lead:])), sample)
            usual, features = course.inputs(anchors + lead, anchors)
            usable = ~np.isnan(anomaly := logs[anchors + lead] - usual)
            features, anomaly = features[usable], anomaly[usable]
            # With little data, the last anomaly is carried on, and fades over a day.
            slope = np.eye(features.shape[1])[0] * np.exp(-lead / rows.day)
            slope += _robust_ridge(features, anomaly - features @ slope, SLOPE_PENALTY)
            errors.append(_by_hour(np.abs(anomaly - features @ slope), rows.hours[anchors[usable] + lead]))
            slopes.append(slope)
        return replace(model, slopes=np.array(slopes), errors=np.array(errors))

    def logarithm(self, load: np.ndarray, scale: Scale) -> np.ndarray:
        if not scale.ratio:
            return load / scale.std
        ratios = load / (self.knee * scale.mean)
        return (np.log(np.maximum(ratios, 1)) + np.minimum(ratios - 1, 0)) * scale.mean / scale.std

    def exponential(self, logs: np.ndarray, scale: Scale) -> np.ndarray:
        if not scale.ratio:
            return logs * scale.std
        logs = logs * scale.std / scale.mean
        return (np.exp(logs.clip(0, 50)) + np.minimum(logs, 0)) * self.knee * scale.mean

    def responses(self, rows: Rows) -> np.ndarray:
        """(T,)."""
        return np.einsum("tp,tp->t", rows.causes, (rows.day_waves @ self.response.T)[rows.wall % rows.day])

    def at(self, course: Course, targets: np.ndarray, anchors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(N,) each: the expected log, NaN without an earlier day; and its change beyond the usual."""
        usual, features = course.inputs(targets, anchors)
        anomaly = np.einsum("nf,nf->n", features, self._by_lead(self.slopes, targets - anchors))
        return usual + anomaly, anomaly - features[:, 0]

    def error(self, leads: np.ndarray, hours: np.ndarray | None = None) -> np.ndarray:
        """The mean absolute error at these `leads` and `hours` of the day; over all hours it never falls."""
        if hours is None:
            return np.interp(leads, self.leads, np.maximum.accumulate(self.errors.mean(axis=1)))
        return self._by_lead(self.errors, leads)[np.arange(len(leads)), hours]

    def persistence(self, leads: np.ndarray) -> np.ndarray:
        """The share of an anomaly that is left after so many steps."""
        return np.interp(leads, self.leads, np.minimum.accumulate(self.slopes[:, 0].clip(0, 1)))

    def _by_lead(self, table: np.ndarray, leads: np.ndarray) -> np.ndarray:
        """The rows of a (K, n) table at any `leads`, interpolated."""
        position = np.interp(leads, self.leads, np.arange(len(self.leads)))
        lower = position.astype(int)
        steps = np.diff(table, axis=0, append=table[-1:])
        return table[lower] + (position - lower)[..., None] * steps[lower]


def _response(logs: np.ndarray, rows: Rows, sample: int) -> np.ndarray:
    """Fitted on differences from the last week's mean, in which a drifting level cancels."""
    values = np.column_stack([logs, np.where(np.isnan(logs)[:, None], np.nan, rows.causes)])
    changes = np.column_stack([column - rows.days_before(column)[0][rows.wall] for column in values.T])
    chosen = _sample(np.flatnonzero(~np.isnan(changes[:, 0])), sample)
    damping = 1 / (1 + (np.arange(rows.waves.shape[1]) + 1) // 2 / 2)  # finer waves are held back more
    design = changes[chosen, 1:, None] * (rows.waves[chosen] * damping)[:, None]  # (N, P, W)
    flat = design.reshape(len(chosen), design.shape[1] * design.shape[2])
    return _robust_ridge(flat, changes[chosen, 0], RESPONSE_PENALTY).reshape(design.shape[1:]) * damping


def _robust_ridge(features: np.ndarray, targets: np.ndarray, penalty: float) -> np.ndarray:
    """`penalty` is in rows of the features' mean size. Each pass discounts the rows that the last one missed."""
    slopes = np.zeros(features.shape[1])
    if not len(targets):
        return slopes
    ridge = (penalty * (features**2).mean() + TINY) * np.eye(len(slopes))
    for _ in range(3):
        misses = np.abs(targets - features @ slopes) + TINY
        weights = np.minimum(1, 3 * np.median(misses) / misses)
        weighted = features.T * weights
        slopes = np.linalg.solve(weighted @ features + ridge, weighted @ targets)
    return slopes


def _by_hour(sizes: np.ndarray, hours: np.ndarray) -> np.ndarray:
    """(24,): their means, each drawn to that of all as by five more rows."""
    if not len(sizes):
        return np.ones(HOURS)
    sizes = sizes.clip(max=np.quantile(sizes, 0.995))
    return (np.bincount(hours, sizes, HOURS) + 5 * sizes.mean()) / (
        np.bincount(hours, None, HOURS) + 5
    ) + TINY


def _sample(rows: np.ndarray, most: int) -> np.ndarray:
    """Not by a stride, which could keep to some hours."""
    return np.random.default_rng(0).permutation(rows)[:most]
