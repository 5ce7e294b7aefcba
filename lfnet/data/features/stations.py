"""Several stations' columns of one quantity as one column, by weights that are learned from the load."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from lfnet.data.features.issues import SLACK_HOURS, Issues
from lfnet.data.features.weighting import weighted_mean, weights_by_load
from lfnet.data.roles import STATION, role_of, says
from lfnet.data.series import Frames
from lfnet.data.versions import has_issues, kind_of, unmarked

LEAST_CORRELATION = 0.6  # of a station with the most central one
JUDGED_ROWS = 50_000
FARTHEST = 6.0  # standard deviations from a station's mean; beyond lies a fault
_STATISTICS = {
    "max": r"\b(t|te?mp)?max(imum)?\b|\bhigh\b|最高",
    "min": r"\b(t|te?mp)?min(imum)?\b|\blow\b|最低",
}
# The same place again, as a lag, a running mean or the like.
_DERIVED = (
    r"\b(lags?\d*|lagged|prev|previous|yesterday|daily|roll\w*|e?w?ma\d*|smooth\w*|squared?|sq|diff|delta|change"
    r"|normal|anomaly|effective|perceived|std|range|spread|\d+ ?[hd]|panel|module|pv|cell|surface|skin|road)\b"
)
_NO_PLACE = (
    r"\b(\d+ ?(c?m|hpa)|air|dry|bulb|deg|degrees?|[cfk]|celsius|fahrenheit|kelvin|t?avg|t?mean|te?mp\w*)\b"
)


@dataclass(frozen=True)
class Stations:
    columns: list[str]
    means: list[float]
    deviation: float
    weights: dict[str, list[float]]  # by series; any other takes their mean

    @classmethod
    def fit(cls, columns: list[str], training: Frames, table: pd.DataFrame) -> Self:
        values = table[columns].to_numpy(float)
        values = values[~np.isnan(values).all(axis=1)]
        middle = np.nanmedian(values, axis=1)
        # Against the others at the same times, since a station may have run in one season only.
        apart = np.nanmedian(values - middle[:, None], axis=0)
        stations = cls(columns, (middle.mean() + apart).tolist(), float(middle.std()), {})
        weights = {
            name: weights_by_load(stations._standard(rows[columns].to_numpy(float)), rows["load"])
            for name, rows in training.items()
        }
        return replace(stations, weights={name: shares.tolist() for name, shares in weights.items()})

    def weights_of(self, series: str) -> np.ndarray:
        return np.mean([self.weights[series]] if series in self.weights else [*self.weights.values()], axis=0)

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
        given, leads = (np.hstack([getattr(one, part) for one in stations]) for part in ("values", "leads"))
        leads = np.select([np.isnan(given), np.isnan(leads)], [np.nan, np.inf], leads)
        if len(frame) > 1:  # origins lie on whole steps, so issues within one step count as one
            step = (frame.index[1] - frame.index[0]) / pd.Timedelta(hours=1)
            leads = np.floor((leads + SLACK_HOURS) / step) * step
        leads.sort(axis=1)
        leads[:, 1:][leads[:, 1:] == leads[:, :-1]] = np.nan
        leads = np.sort(leads, axis=1)[:, : max(1, (~np.isnan(leads)).sum(axis=1).max())]
        means = [
            self._mean(np.column_stack([s.at(rows, hours) for s in stations]), weights) for hours in leads.T
        ]
        values = np.where(np.isnan(leads), np.nan, np.column_stack(means))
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
        return weighted_mean(standard, weights) * self.deviation + weights @ self.means


def station_groups(
    columns: Sequence[str], table: pd.DataFrame, joined: Sequence[str], kind: str | None = None
) -> dict[str, list[str]]:
    """By the name of their combination. Temperatures show which words of a heading are places.

    With a `kind`, that name says so.
    """
    groups: dict[str, list[str]] = {}
    temperatures = [c for c in columns if role_of(c) == "temperature" and not says(_DERIVED, c)]
    if not any(role_of(column) == "temperature" for column in table):
        # A weather file's headings may be nothing but places.
        temperatures = [c for c in columns if c in joined and role_of(c) == "other" and _is_air(table[c])]
    for column in temperatures:
        statistics = [name for name, pattern in _STATISTICS.items() if says(pattern, column)]
        groups.setdefault(_name(["temperature", *statistics], kind or kind_of(column)), []).append(column)
    places = {name: _places(group) for name, group in groups.items()}
    groups, tags = (
        {name: group for name, group in groups.items() if places[name]},
        set().union(*places.values()),
    )
    for column in columns:
        words = unmarked(column).split() + STATION.findall(column)
        # Directions have no mean.
        if role_of(column) == "weather" and tags & set(words) and not says("dir|bearing|风向|風向", column):
            name = _name([word for word in words if word not in tags], kind or kind_of(column))
            groups.setdefault(name, []).append(column)
    agreeing = {name: _agreeing(table[group]) for name, group in groups.items() if len(group) > 1}
    return {f"{name} of {len(group)} stations": group for name, group in agreeing.items() if len(group) > 1}


def _name(words: list[str], kind: str | None) -> str:
    return " ".join([*words, kind] if kind else words)


def _places(columns: list[str]) -> set[str]:
    """The words that tell them apart, other than heights and units."""
    words = [{*re.sub(_NO_PLACE, " ", unmarked(name)).split(), *STATION.findall(name)} for name in columns]
    own = [one - set.intersection(*words) for one in words]
    # Beside a bare "temperature", one further word is more often a kind than a place.
    return set.union(*own) if sum(map(bool, own)) > 1 else set()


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
    """Those that are like the most central one. A lag, a square or a daily mean of a temperature is not."""
    table = table.iloc[-JUDGED_ROWS:]
    table = table.clip(table.quantile(0.002), table.quantile(0.998), axis=1)
    day = max(1, round(pd.Timedelta(days=1) / abs(table.index[1] - table.index[0])))
    correlations, swings = table.corr().fillna(0), table.diff(max(1, day // 4)).std()
    centre = correlations.sum().round(9).idxmax()
    alike = (
        (correlations[centre] >= LEAST_CORRELATION)
        & (table.diff(day).corrwith(table[centre].diff(day)) >= LEAST_CORRELATION / 3)
        & (table.sub(table[centre], axis=0).median().abs() <= 2 * table[centre].std())
        & (table.std() / table[centre].std()).between(1 / 3, 3)
        & (swings / swings[centre]).between(1 / 3, 3)
        & (table.diff().eq(0).mean() < table[centre].diff().eq(0).mean() + 0.6)
    )
    return table.columns[alike].tolist()
