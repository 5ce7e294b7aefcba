"""All series end to end as arrays. An origin is a row number here: the first row whose load is unknown."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lfnet.data.clock import Clock
from lfnet.data.expectation import last_known
from lfnet.data.features.calendar import day_starts
from lfnet.data.features.issues import settled
from lfnet.data.features.rows import row_features, weekly_lags
from lfnet.data.outliers import flag_outliers
from lfnet.data.series import Frames, running_scale
from lfnet.data.task import Task
from lfnet.data.weather.ahead import WeatherAhead, sources_of, varying_columns

if TYPE_CHECKING:
    from lfnet.data.preprocessor import Preprocessor


class Timeline:
    """`measured` (T,) is scored. `load` is that, with its gaps and the readings that a repairer `doubts` filled.

    `features` (T, F) has the columns `columns[kind]`. `mean`, `std` and `ratio` (T,) are the series' scale, or
    without one, that of its load so far. The inputs are taken from the frames `with_guesses`, if any are given.
    Where the weather has issues or measurements, `features` are those of the past, and `ahead` gives the others.
    """

    def __init__(
        self, frames: Frames, preprocessor: "Preprocessor", with_guesses: Frames | None = None
    ) -> None:
        task, inputs = preprocessor.task, preprocessor.inputs
        self.task = task
        self.names, self.by_the_clock = list(frames), preprocessor.by_the_clock
        first, *others = (frame.index for frame in frames.values())
        self.index: pd.DatetimeIndex = first.append(others)
        self.edges = np.cumsum([0, *map(len, frames.values())])
        self.series = np.repeat(np.arange(len(frames)), np.diff(self.edges))
        self.measured, self.load, self.bridge, self.mean, self.std = np.empty((5, self.edges[-1]))
        self.ratio, self._confirmed = np.empty((2, self.edges[-1]), bool)
        self.doubts = np.empty(self.edges[-1], np.int8)
        self.outliers = 0
        for (name, frame), start in zip((with_guesses or frames).items(), self.edges, strict=False):
            load, scale = frame["load"].to_numpy(float, copy=True), preprocessor.scale_of(name)
            rows, kinds = slice(start, start + len(load)), row_features(frame, inputs, task)
            moments = (scale.mean, scale.std, scale.ratio) if scale else running_scale(load)
            self.mean[rows], self.std[rows], self.ratio[rows] = moments
            load[flagged := flag_outliers(load, task.day, scale.miss if scale else 0.0)] = np.nan
            self.outliers += int(flagged.sum())
            self.measured[rows], repaired = load, preprocessor.repaired(name, load, frame.index, kinds)
            self.load[rows], self.bridge[rows] = repaired.load, repaired.bridge
            self.doubts[rows], self._confirmed[rows] = repaired.doubts, repaired.confirmed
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
        self._bridges_before = np.append(0, np.cumsum(self.bridge != 0)).astype(np.int32)
        self.any_bridge = bool(self._bridges_before[-1])
        is_believed = ~np.isnan(self.measured) & (self.doubts == 0)
        self._last_believed = last_known(np.append(is_believed, False)).astype(np.int32)
        self.feature_names = list(named)
        self.columns = {kind: [self.feature_names.index(name) for name in kinds[kind]] for kind in kinds}
        self.ahead: WeatherAhead | None = None
        if varying := varying_columns(frames, inputs):
            sources = [
                sources_of(frame, varying, inputs, task) for frame in (with_guesses or frames).values()
            ]
            steps = task.gap + self.width
            self.ahead = WeatherAhead(inputs, task, sources, self.edges, steps, self.features, list(named))
        lacking = [
            settled(rows, task).reindex(columns=inputs.needed_ahead).isna().any(axis=1)
            for rows in frames.values()
        ]
        self._lacking_before = np.concatenate([[0], np.cumsum(np.concatenate(lacking))])
        self._measured_before = np.concatenate([[0], np.cumsum(~np.isnan(self.measured))])

    @cached_property
    def width(self) -> int:
        """The most steps a horizon can have: an hour more than usual where days follow a changing clock."""
        follows = _follows_clock(self.task, self.index, self.by_the_clock)
        return self.task.horizon + follows * (3600 // self.task.step_seconds)

    @cached_property
    def clock(self) -> Clock | None:
        """None where no hour can be skipped or repeated."""
        return (
            None if self.index.tz is None or 3600 % self.task.step_seconds else Clock(self.index, self.task)
        )

    def delays(self, origins: np.ndarray | int) -> np.ndarray:
        """The steps before each origin whose load is missing or doubted."""
        return origins - 1 - self._last_believed[origins]

    def is_believed(self, rows: np.ndarray, origins: np.ndarray | int) -> np.ndarray:
        """Whether these rows' readings are free of doubt at the later `origins`."""
        return (self.doubts[rows] == 0) | (self._confirmed[rows] & (rows < self._last_believed[origins]))

    def has_bridge(self, origins: np.ndarray, steps: int) -> np.ndarray:
        return self._bridges_before[origins] > self._bridges_before[origins - steps]

    def bridges(self, origins: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        """(B, n): what to add to the `load` at these offsets. A gap that reaches the origin has no bridge yet."""
        rows = (origins[:, None] + offsets).clip(0, len(self.load) - 1)
        return np.where(offsets < -self.delays(origins)[:, None], self.bridge[rows], 0.0)

    def feature(self, name: str) -> np.ndarray | None:
        return self.features[:, self.feature_names.index(name)] if name in self.feature_names else None

    def is_scheduled(self, origins: np.ndarray) -> np.ndarray:
        """Whether the task issues a forecast at each origin."""
        if self.task.every == "step":
            return np.ones(len(origins), bool)
        return day_starts(self.index[origins + self.task.gap], self.task.step)

    def lengths(self, origins: np.ndarray) -> np.ndarray:
        """The steps in each origin's horizon: 23 or 25 hours' worth on the day of a clock change."""
        if not _follows_clock(self.task, self.index, self.by_the_clock):
            return np.full(len(origins), self.task.horizon)
        return self._lengths[origins + self.task.gap]

    @cached_property
    def _lengths(self) -> np.ndarray:
        return horizon_lengths(self.task, self.index, self.by_the_clock)

    def horizon_rows(self, origins: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Rows (B, width), the last repeated beyond a horizon's end; and (B, width) a mask of those within it."""
        lengths = self.lengths(origins)[:, None]
        steps = np.arange(self.width)
        return origins[:, None] + self.task.gap + np.minimum(steps, lengths - 1), steps < lengths

    def actual(self, origins: np.ndarray) -> np.ndarray:
        """(B, width): the measured load, NaN where it is missing or the horizon has ended."""
        rows, within = self.horizon_rows(origins)
        return np.where(within, self.measured[rows], np.nan)

    def believed(self, rows: np.ndarray, within: np.ndarray) -> np.ndarray:
        """As `actual` for these `horizon_rows`, but without the readings that are doubted when the horizon ends."""
        measured = np.where(within, self.measured[rows], np.nan)
        believed = np.where(self.is_believed(rows, rows[:, -1:] + 1), measured, np.nan)
        # Every example has some load. A whole horizon that is odd is weighed down where it is learned.
        return np.where(np.isnan(believed).all(axis=1, keepdims=True), measured, believed)

    @cached_property
    def first_loads(self) -> np.ndarray:
        """For each series, the first row that has a load."""
        return self.edges[:-1] + np.add.reduceat(np.isnan(self.load), self.edges[:-1], dtype=int)

    def measured_in(self, first: np.ndarray, end: np.ndarray) -> np.ndarray:
        return self._measured_before[end] - self._measured_before[first]

    def has_inputs(self, origins: np.ndarray) -> np.ndarray:
        """Whether most of the known inputs of each origin's last day and horizon were there, and not filled."""
        first, end = origins - self.task.day, origins + self.task.gap + self.lengths(origins)
        lacking = self._lacking_before[end] - self._lacking_before[first]
        if self.ahead:
            lacking = np.maximum(lacking, self.ahead.lacking(origins).sum(axis=1))
        return 4 * lacking <= end - first

    @cached_property
    def first_negative(self) -> np.ndarray:
        """For each series, the first row whose load is below zero, or else one beyond the timeline."""
        rows = np.append(np.flatnonzero((self.measured < 0) & (self.doubts == 0)), self.edges[-1])
        first = rows[np.searchsorted(rows, self.edges[:-1])]
        return np.where(first < self.edges[1:], first, self.edges[-1])

    def origins(self, history: int, since: pd.Timestamp | None, until: pd.Timestamp) -> np.ndarray:
        """Every origin from `since` on with `history` rows before it and a horizon that ends by `until`.

        Left out are those with nothing measured to score, or less than half of their history measured.
        """
        found = []
        for first, end, first_load in zip(self.edges, self.edges[1:], self.first_loads, strict=False):
            times = self.index[first:end]
            earliest = first_load + history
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


def _follows_clock(task: Task, index: pd.DatetimeIndex, by_the_clock: bool) -> bool:
    return index.tz is not None and task.every == "day" and (by_the_clock or task.horizon % task.day == 0)


def horizon_lengths(task: Task, starts: pd.DatetimeIndex, by_the_clock: bool) -> np.ndarray:
    """The steps of the horizons that begin at these `starts`."""
    if not _follows_clock(task, starts, by_the_clock):
        return np.full(len(starts), task.horizon)
    wall, after_last = starts.tz_localize(None), (starts - task.step).tz_localize(None) + task.step
    wall = wall.where(after_last != wall.normalize(), after_last)  # where the clock skips midnight
    ends = (wall + task.horizon * task.step).tz_localize(
        starts.tz, ambiguous=np.ones(len(starts), bool), nonexistent="shift_forward"
    )
    steps = np.ceil((ends - starts) / task.step).to_numpy(int)
    return steps.clip(1, task.horizon + 3600 // task.step_seconds)


def spaced_sample(origins: np.ndarray, most: int) -> np.ndarray:
    """At most so many, spread over the whole span."""
    return origins[np.linspace(0, len(origins) - 1, min(len(origins), most)).round().astype(int)]
