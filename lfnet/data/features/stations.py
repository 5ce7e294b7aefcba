"""Several stations' columns of one quantity as one column, by weights that are learned from the load."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from lfnet.data.features.issues import Issues, has_issues
from lfnet.data.roles import role_of, says, words_of
from lfnet.data.series import Frames
from lfnet.data.versions import kind_of, unmarked

LEAST_CORRELATION = 0.6  # of a station with the median of all
FARTHEST = 6.0  # standard deviations from a station's mean; beyond lies a fault
MOST_DAYS, FEWEST_DAYS, PASSES = 1100, 28, 3
PRIOR_DAYS = 10.0  # of evidence for equal weights
HINGES = (-1.5, -0.75, 0.0, 0.75, 1.5)
# The same place again: an extreme, a mean, a lag, another height or another unit.
_DERIVED = (
    r"max|min|avg|mean|最高|最低|平均|\b(high|low|lags?\d*|lagged|prev\w*|yesterday|daily|roll\w*|e?w?ma\d*|smooth\w*"
    r"|squared?|sq|diff|delta|change|normal|anomaly|effective|perceived|std|range|spread)\b|\b\d+ ?[hd]\b"
)
_NO_PLACE = r"\b(\d+ ?(c?m|hpa)|air|dry|bulb|deg|degrees?|[cfk]|celsius|fahrenheit|kelvin|te?mp\w*)\b"


@dataclass(frozen=True)
class Stations:
    columns: list[str]
    means: list[float]
    deviation: float
    weights: dict[str, list[float]]  # by series; any other takes their mean

    @classmethod
    def fit(cls, columns: list[str], training: Frames, table: pd.DataFrame) -> Self:
        values = table[columns].to_numpy(float)
        middle = np.nanmedian(values[~np.isnan(values).all(axis=1)], axis=1)
        # Against the others at the same times, since a station may have run in one season only.
        apart = np.nanmedian(values[~np.isnan(values).all(axis=1)] - middle[:, None], axis=0)
        stations = cls(columns, (middle.mean() + apart).tolist(), float(middle.std()), {})
        weights = {
            name: _weights(stations._standard(rows[columns].to_numpy(float)), rows["load"])
            for name, rows in training.items()
        }
        return replace(stations, weights={name: shares.tolist() for name, shares in weights.items()})

    def weights_of(self, series: str) -> np.ndarray:
        return (
            np.array(self.weights[series])
            if series in self.weights
            else np.mean([*self.weights.values()], axis=0)
        )

    def describe(self, most: int = 4) -> str:
        weights = np.mean([*self.weights.values()], axis=0)
        heaviest = [f"{self.columns[n]} {weights[n]:.0%}" for n in np.argsort(-weights, kind="stable")[:most]]
        return ", ".join([*heaviest, *["and others"] * (len(weights) > most)])

    def joined(self, frame: pd.DataFrame, name: str, series: str) -> dict[str, np.ndarray]:
        """The column `name`, with an issue for each time at which a station had one."""
        weights = self.weights_of(series)
        if not any(has_issues(frame, column) for column in self.columns):
            return {name: self._mean(frame.reindex(columns=self.columns).to_numpy(float), weights)}
        stations, rows = [Issues.of(frame, column) for column in self.columns], np.arange(len(frame))
        leads = np.hstack(
            [
                np.where(np.isnan(s.values), np.nan, np.nan_to_num(s.leads, nan=np.inf, posinf=np.inf))
                for s in stations
            ]
        )
        leads.sort(axis=1)
        leads[:, 1:][leads[:, 1:] == leads[:, :-1]] = np.nan
        leads = np.sort(leads, axis=1)[:, : max(1, (~np.isnan(leads)).sum(axis=1).max())]
        values = [
            self._mean(np.column_stack([s.at(rows, hours) for s in stations]), weights) for hours in leads.T
        ]
        values = np.where(np.isnan(leads), np.nan, np.column_stack(values))
        return Issues(values, np.where(np.isinf(leads), np.nan, leads)).columns(name)

    def _standard(self, values: np.ndarray) -> np.ndarray:
        standard = (values - self.means) / self.deviation
        return np.where(np.abs(standard) > FARTHEST, np.nan, standard)

    def _mean(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """(T, S) -> (T,). Where a station is missing, the others stand in for it at its own level."""
        standard = self._standard(values)
        # A row of faults alone is passed on, to be named as impossible.
        standard = np.where(
            np.isnan(standard).all(axis=1, keepdims=True), (values - self.means) / self.deviation, standard
        )
        return _weighted(standard, weights) * self.deviation + weights @ self.means


def station_groups(
    columns: Sequence[str], table: pd.DataFrame, joined: Sequence[str]
) -> dict[str, list[str]]:
    """By the name of their combination. Temperatures show which words of a heading are places."""
    groups: dict[str, list[str]] = {}
    temperatures = [c for c in columns if role_of(c) == "temperature" and not says(_DERIVED, c)]
    if not any(role_of(column) == "temperature" for column in table):
        # A weather file's headings may be nothing but places.
        temperatures = [c for c in columns if c in joined and role_of(c) == "other" and _is_air(table[c])]
    places: set[str] = set()
    for kind in dict.fromkeys(map(kind_of, temperatures)):
        alike = [column for column in temperatures if kind_of(column) == kind]
        words = [set(re.sub(_NO_PLACE, " ", unmarked(column)).split()) for column in alike]
        if own := set.union(*words) - set.intersection(*words):
            groups[" ".join(filter(None, ("temperature", kind)))] = alike
            places |= own
    for column in columns:
        words_left = [word for word in words_of(column).split() if word not in places]
        if (
            role_of(column) == "weather"
            and words_left != words_of(column).split()
            and not says("dir|bearing|风向|風向", column)
        ):
            groups.setdefault(" ".join(words_left), []).append(column)
    agreeing = {name: _agreeing(table[group]) for name, group in groups.items() if len(group) > 1}
    return {f"{name} of {len(group)} stations": group for name, group in agreeing.items() if len(group) > 1}


def _is_air(column: pd.Series) -> bool:
    """Whether it is on a scale of degrees, and warmer by day."""
    by_day = (column.index.hour >= 11) & (column.index.hour < 18)
    return bool(
        column.quantile(0.01) > -60
        and column.quantile(0.99) < 125
        and column.eq(0).mean() < 0.1
        and column[by_day].mean() > column[~by_day].mean()
    )


def _agreeing(table: pd.DataFrame) -> list[str]:
    """Those that move with the others, and in the same unit."""
    middle = table.median(axis=1)
    low, high = table.quantile(0.002), table.quantile(0.998)
    table = table.clip(low, high, axis=1)
    together = table.corrwith(middle) >= LEAST_CORRELATION
    apart = table.sub(middle, axis=0).median().abs() <= 2 * middle.std()
    return table.columns[together & apart].tolist()


def _weighted(standard: np.ndarray, weights: np.ndarray) -> np.ndarray:
    # A station without weight still serves when it is the only one.
    shares = np.where(np.isnan(standard), 0, weights + 1e-6)
    total = shares.sum(axis=1)
    return np.divide(
        (np.nan_to_num(standard) * shares).sum(axis=1),
        total,
        out=np.full(len(total), np.nan),
        where=total > 0,
    )


def _weights(standard: np.ndarray, load: pd.Series) -> np.ndarray:
    """Weights of at least 0 that sum to 1, under which a regression for each hour explains the load best.

    It works on the changes from the day before, so that a drifting level is not put down to a station.
    """
    from scipy.optimize import nnls

    count = standard.shape[1]
    weights = equal = np.full(count, 1 / count)
    hourly = pd.DataFrame(standard, load.index).assign(load=load).tz_localize(None).resample("h").mean()
    hourly = hourly.iloc[-24 * MOST_DAYS :]
    target, standard = hourly.pop("load").to_numpy(), hourly.to_numpy()
    standard = np.where(np.isnan(standard), _weighted(standard, equal)[:, None], standard)
    both = np.stack([standard, pd.DataFrame(standard).ewm(halflife=6).mean().to_numpy()])  # (2, T, S)
    weekdays = np.eye(7)[hourly.index.day_of_week]
    is_usable = ~np.isnan(_changes(target + both.sum(axis=(0, 2))))
    days = is_usable.reshape(-1)[: len(target) // 24 * 24].reshape(-1, 24).any(axis=1).sum()
    if days < FEWEST_DAYS:
        return equal
    for _ in range(PASSES):
        now = both @ weights  # (2, T)
        bends = 4 * (now[..., None] - HINGES)  # (2, T, hinges)
        bases = np.hstack(
            [*np.concatenate([now[..., None], np.logaddexp(0, np.nan_to_num(bends)) / 4], axis=2)]
        )
        slopes = np.concatenate([np.ones((*now.shape, 1)), (1 + np.tanh(bends / 2)) / 2], axis=2)
        design, changes = np.hstack([_changes(bases), weekdays]), _changes(target)
        pulls, errors = [], []
        for hour in range(24):
            if len(rows := np.flatnonzero(is_usable & (hourly.index.hour == hour))) < FEWEST_DAYS // 2:
                continue
            solver = np.linalg.solve(
                design[rows].T @ design[rows] + 0.1 * np.eye(design.shape[1]), design[rows].T
            )
            response = (solver @ changes[rows])[: bases.shape[1]].reshape(2, 1, -1)
            pull = [
                ((slopes[:, at] * response).sum(axis=2)[..., None] * (both[:, at] - now[:, at, None])).sum(
                    axis=0
                )
                for at in (rows, rows - 24)
            ]
            stacked = np.column_stack([pull[0] - pull[1], changes[rows]])
            left = stacked - design[rows] @ (solver @ stacked)
            pulls.append(left[:, :-1])
            errors.append(left[:, -1])
        pulled, error = np.vstack(pulls), np.concatenate(errors)
        # Over its own size, a squared error counts as an absolute one does.
        size = np.sqrt(np.maximum(np.abs(error), np.median(np.abs(error)) + 1e-12))
        pulled, error = pulled / size[:, None], error / size
        prior = np.sqrt((pulled**2).sum() / count * PRIOR_DAYS / days) + 1e-9
        stiff = 1e3 * prior
        system = np.vstack(
            [
                np.linalg.qr(np.column_stack([pulled, error]), mode="r"),
                prior * np.column_stack([np.eye(count), equal]),
                np.full(count + 1, stiff),
            ]
        )
        weights = nnls(system[:, :-1], system[:, -1])[0]
        weights /= weights.sum()
    return weights


def _changes(values: np.ndarray) -> np.ndarray:
    return values - np.concatenate([np.full_like(values[:24], np.nan), values[:-24]])
