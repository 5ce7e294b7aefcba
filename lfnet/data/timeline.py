"""All series end to end as arrays. An origin is a row number here: the first row whose load is unknown."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
import pandas as pd

from lfnet.data.features.calendar import day_starts
from lfnet.data.features.inputs import Inputs
from lfnet.data.features.rows import row_features, weekly_lags
from lfnet.data.filling import fill_forward, fill_periodic
from lfnet.data.outliers import flag_outliers
from lfnet.data.series import Frames, Scale, running_scale
from lfnet.data.task import Task


class Timeline:
    """`measured` (T,) has NaN where `load` (T,) was filled. `features` (T, F) has the columns `columns[kind]`.

    `mean`, `std` and `ratio` (T,) are the series' scale, or without one in `scales`, that of its load so far.
    """

    def __init__(self, frames: Frames, inputs: Inputs, task: Task, scales: Mapping[str, Scale]) -> None:
        self.task = task
        self.names = list(frames)
        first, *others = (frame.index for frame in frames.values())
        self.index: pd.DatetimeIndex = first.append(others)
        self.edges = np.cumsum([0, *map(len, frames.values())])
        self.series = np.repeat(np.arange(len(frames)), np.diff(self.edges))
        loads = [frame["load"].to_numpy(float, copy=True) for frame in frames.values()]
        self.mean, self.std, self.ratio = (np.empty(self.edges[-1], kind) for kind in (float, float, bool))
        for name, load, start in zip(frames, loads, self.edges, strict=False):
            scale, rows = scales.get(name), slice(start, start + len(load))
            moments = (scale.mean, scale.std, scale.ratio) if scale else running_scale(load)
            self.mean[rows], self.std[rows], self.ratio[rows] = moments
        self.outliers = 0
        for name, load in zip(frames, loads, strict=True):
            flagged = flag_outliers(load, task.day, scales[name].miss if name in scales else 0.0)
            load[flagged] = np.nan
            self.outliers += int(flagged.sum())
        self.measured = np.concatenate(loads)
        self.load = np.concatenate(
            [
                fill_periodic(load, task.day) if inputs.fill == "periodic" else fill_forward(load)
                for load in loads
            ]
        )
        for frame, start in zip(frames.values(), self.edges, strict=False):
            kinds = row_features(frame, inputs, task)
            rows = slice(start, start + len(frame))
            lags = (
                weekly_lags(self.load[rows], self.mean[rows], self.std[rows], task)
                if inputs.weekly_lags
                else {}
            )
            past = kinds.pop("past")
            kinds |= {"lags": lags, "past": past}  # what is known ahead comes first
            named = {name: values for columns in kinds.values() for name, values in columns.items()}
            if not start:  # filled in place: joining blocks would double the largest array of a run
                self.features = np.empty((self.edges[-1], len(named)), np.float32)
            np.stack(list(named.values()), axis=1, out=self.features[rows])
        self.feature_names = list(named)
        self.columns = {kind: [self.feature_names.index(name) for name in kinds[kind]] for kind in kinds}
        lacking = [frame.reindex(columns=inputs.needed_ahead).isna().any(axis=1) for frame in frames.values()]
        self._lacking_before = np.concatenate([[0], np.cumsum(np.concatenate(lacking))])
        self._measured_before = np.concatenate([[0], np.cumsum(~np.isnan(self.measured))])

    @cached_property
    def width(self) -> int:
        """The most steps a horizon can have: an hour more than usual where days follow a changing clock."""
        return self.task.horizon + self._follows_clock * (3600 // self.task.step_seconds)

    @property
    def _follows_clock(self) -> bool:
        task = self.task
        return self.index.tz is not None and task.every == "day" and task.horizon % task.day == 0

    def feature(self, name: str) -> np.ndarray | None:
        return self.features[:, self.feature_names.index(name)] if name in self.feature_names else None

    def is_scheduled(self, origins: np.ndarray) -> np.ndarray:
        """Whether the task issues a forecast at each origin."""
        if self.task.every == "step":
            return np.ones(len(origins), bool)
        return day_starts(self.index[origins + self.task.gap], self.task.step)

    def lengths(self, origins: np.ndarray) -> np.ndarray:
        """The steps in each origin's horizon: 23 or 25 hours' worth on the day of a clock change."""
        task = self.task
        if not self._follows_clock:
            return np.full(len(origins), task.horizon)
        starts = self.index[origins + task.gap]
        ends = (starts.tz_localize(None) + task.horizon * task.step).tz_localize(
            starts.tz, ambiguous=np.ones(len(starts), bool), nonexistent="shift_forward"
        )
        return np.clip(np.ceil((ends - starts) / task.step).to_numpy(int), 1, self.width)

    def horizon_rows(self, origins: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Rows (B, width), the last repeated beyond a horizon's end; and (B, width) a mask of those within it."""
        lengths = self.lengths(origins)[:, None]
        steps = np.arange(self.width)
        return origins[:, None] + self.task.gap + np.minimum(steps, lengths - 1), steps < lengths

    def actual(self, origins: np.ndarray) -> np.ndarray:
        """(B, width): the measured load, NaN where it is missing or the horizon has ended."""
        rows, within = self.horizon_rows(origins)
        return np.where(within, self.measured[rows], np.nan)

    def measured_in(self, first: np.ndarray, end: np.ndarray) -> np.ndarray:
        return self._measured_before[end] - self._measured_before[first]

    def has_inputs(self, origins: np.ndarray) -> np.ndarray:
        """Whether most of the known inputs of each origin's last day and horizon were there, and not filled."""
        first, end = origins - self.task.day, origins + self.task.gap + self.lengths(origins)
        return 4 * (self._lacking_before[end] - self._lacking_before[first]) <= end - first

    @cached_property
    def first_negative(self) -> np.ndarray:
        """For each series, the first row whose load is below zero, or else one beyond the timeline."""
        rows = np.append(np.flatnonzero(self.measured < 0), self.edges[-1])
        first = rows[np.searchsorted(rows, self.edges[:-1])]
        return np.where(first < self.edges[1:], first, self.edges[-1])

    def origins(self, history: int, since: pd.Timestamp | None, until: pd.Timestamp) -> np.ndarray:
        """Every origin from `since` on with `history` rows before it and a horizon that ends by `until`.

        Left out are those with nothing measured to score, or less than half of their history measured.
        """
        found = []
        for first, end in zip(self.edges, self.edges[1:], strict=False):
            times = self.index[first:end]
            earliest = first + int(np.isnan(self.load[first:end]).sum()) + history
            if since is not None:
                earliest = max(earliest, first + times.searchsorted(since))
            last = first + times.searchsorted(until)
            origins = np.arange(earliest, last - self.task.gap)
            origins = origins[origins + self.task.gap + self.lengths(origins) <= last]
            starts = origins + self.task.gap
            scorable = self.measured_in(starts, starts + self.lengths(origins)) > 0
            found.append(origins[scorable & (2 * self.measured_in(origins - history, origins) >= history)])
        return np.concatenate(found)

    def scheduled_origins(self, history: int, since: pd.Timestamp | None, until: pd.Timestamp) -> np.ndarray:
        origins = self.origins(history, since, until)
        return origins[self.is_scheduled(origins)]


def spaced_sample(origins: np.ndarray, most: int) -> np.ndarray:
    """At most so many, spread over the whole span."""
    return origins[np.linspace(0, len(origins) - 1, min(len(origins), most)).round().astype(int)]
