"""The features from an origin on, where they depend on it: the newest issue then, corrected by its recent errors."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lfnet.data.features.calendar import day_starts
from lfnet.data.features.correction import Record
from lfnet.data.features.impossible import MISSING_CODES
from lfnet.data.features.inputs import Inputs
from lfnet.data.features.issues import Issues, has_issues, settled
from lfnet.data.features.rows import derived_from, fading_weights, feature_of
from lfnet.data.filling import fill_forward
from lfnet.data.series import Frames
from lfnet.data.task import Task

CHUNK = 2048  # origins
MOST_SERIES, MOST_ORIGINS = 8, 4000  # of each, that a correction is learned from


@dataclass(frozen=True, eq=False)
class Source:
    """One known column of one series."""

    issues: Issues
    last: np.ndarray  # (T,): the last value that had been given by each row
    record: Record | None  # if it is also measured

    def coming(self, origins: np.ndarray, steps: int, step_seconds: int) -> np.ndarray:
        """(B, steps), NaN where nothing was out."""
        leads = np.arange(steps)
        rows = origins[:, None] + leads
        values = self.issues.at(rows.clip(max=len(self.last) - 1), leads * step_seconds / 3600)
        return np.where(rows < len(self.last), values, np.nan)

    def filled(self, origins: np.ndarray, steps: int, step_seconds: int) -> np.ndarray:
        values = np.column_stack([self.last[origins - 1], self.coming(origins, steps, step_seconds)])
        latest = np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(steps + 1)), axis=1)
        return np.take_along_axis(values, latest, axis=1)[:, 1:]


def sources_of(frame: pd.DataFrame, inputs: Inputs, task: Task) -> dict[str, Source]:
    """Of the known columns that have issues or measurements."""
    known = [c for c in inputs.known if c not in inputs.holiday_columns]
    if not (columns := [c for c in known if c in inputs.corrections or has_issues(frame, c)]):
        return {}
    believed, sources = inputs.believed(settled(frame), task.step_seconds), {}
    for column in columns:
        issues = Issues.of(frame if has_issues(frame, column) else believed, column)
        # Issues are judged one value at a time, since a neighbour may have come out later.
        mean, std = inputs.moments[column]
        is_code = np.isin(issues.values, MISSING_CODES) & (np.abs(issues.values - mean) > 4 * std)
        issues = Issues(np.where(is_code, np.nan, issues.values), issues.leads)
        record = inputs.record(believed, column) if column in inputs.corrections else None
        sources[column] = Source(issues, fill_forward(believed[column].to_numpy(float)), record)
    return sources


def with_slopes(inputs: Inputs, training: Frames, task: Task) -> Inputs:
    """With its corrections learned from the errors at the origins of the task."""
    samples: dict[str, list[tuple[np.ndarray, np.ndarray]]] = {column: [] for column in inputs.corrections}
    steps = task.gap + task.horizon
    for frame in list(training.values())[:: -(-len(training) // MOST_SERIES)] if samples else ():
        origins = np.arange(task.day, len(frame) - steps + 1)
        if task.every == "day":
            origins = origins[day_starts(frame.index[origins + task.gap], task.step)]
        origins = origins[:: len(origins) // MOST_ORIGINS + 1]
        sources, believed = (
            sources_of(frame, inputs, task),
            inputs.believed(settled(frame), task.step_seconds),
        )
        for column, correction in inputs.corrections.items():
            source = sources[column]
            assert source.record is not None
            coming = source.coming(origins, steps, task.step_seconds)
            measured = believed[correction.measured].to_numpy(float)[origins[:, None] + np.arange(steps)]
            unbiased, signs = correction.signs(source.record, origins, coming)
            # Where an archive has no forecasts, the measurements are often put in their place.
            is_real = (coming != measured).any(axis=1)
            samples[column].append((signs[is_real], (measured - unbiased)[is_real]))
    fitted = {
        column: inputs.corrections[column].fitted(*map(np.concatenate, zip(*parts, strict=True)))
        for column, parts in samples.items()
    }
    return replace(inputs, corrections=fitted)


@dataclass(frozen=True, eq=False)
class WeatherAhead:
    """A timeline's `features` hold the weather as it turned out, which a forecast may read only before its origin."""

    inputs: Inputs
    task: Task
    sources: list[dict[str, Source]]  # by series
    edges: np.ndarray
    steps: int  # from an origin to the end of the widest horizon
    features: np.ndarray
    names: list[str]

    def at(self, origins: np.ndarray, hindsight: bool = False) -> dict[int, np.ndarray]:
        """(B, steps) for each column of the features that differs. In `hindsight`, measured ones don't."""
        columns = dict.fromkeys(column for sources in self.sources for column in sources)
        found: dict[int, np.ndarray] = {}
        for column in columns:
            if not (hindsight and column in self.inputs.corrections):
                chunks = np.split(origins, range(CHUNK, len(origins), CHUNK))
                parts = [self._features(column, chunk) for chunk in chunks]
                found |= {self.names.index(name): np.vstack([p[name] for p in parts]) for name in parts[0]}
        return found

    def values(self, column: str, origins: np.ndarray, corrected: bool = True) -> np.ndarray:
        """(B, steps), in the column's unit."""
        series, values = (
            np.searchsorted(self.edges, origins, "right") - 1,
            np.empty((len(origins), self.steps)),
        )
        for number in np.unique(series):
            source, own = self.sources[number][column], origins[series == number] - self.edges[number]
            coming = source.filled(own, self.steps, self.task.step_seconds)
            if corrected and source.record:
                coming = self.inputs.corrections[column].corrected(source.record, own, coming)
            values[series == number] = coming
        return values

    def lacking(self, origins: np.ndarray) -> np.ndarray:
        """(B, steps): where a column had no issue out."""
        series, lacks = (
            np.searchsorted(self.edges, origins, "right") - 1,
            np.zeros((len(origins), self.steps), bool),
        )
        for number in np.unique(series):
            own = origins[series == number] - self.edges[number]
            for source in self.sources[number].values():
                lacks[series == number] |= np.isnan(source.coming(own, self.steps, self.task.step_seconds))
        return lacks

    def _features(self, column: str, origins: np.ndarray) -> dict[str, np.ndarray]:
        name, first = (
            feature_of(column, self.inputs),
            self.edges[np.searchsorted(self.edges, origins, "right") - 1],
        )
        coming = self.inputs.standardised(self.values(column, origins), column)

        def fading_mean(half_life: float, memory: int) -> np.ndarray:
            rows = np.maximum(origins[:, None] + np.arange(1 - memory, 0), first[:, None])
            values = np.hstack([self.features[rows, self.names.index(name)], coming])
            windows = np.lib.stride_tricks.sliding_window_view(values, memory, axis=1)
            # Not by BLAS, which rounds differently for different batches.
            return np.einsum("blm,m->bl", windows, fading_weights(half_life, memory)[::-1].copy())

        features = {name: coming} | derived_from(name, coming, fading_mean, self.inputs, self.task)
        return {name: values.astype(np.float32) for name, values in features.items()}
