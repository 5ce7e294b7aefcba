"""The features from an origin on, where they depend on it: the newest issue then, corrected by its recent errors."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lfnet.data.features.correction import Record
from lfnet.data.features.impossible import is_missing_code
from lfnet.data.features.inputs import Inputs
from lfnet.data.features.issues import Issues, settled
from lfnet.data.features.rows import derived_from, fading_weights, feature_of
from lfnet.data.filling import fill_forward
from lfnet.data.series import Frames
from lfnet.data.task import Task
from lfnet.data.versions import has_issues

CHUNK = 2048  # origins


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


def varying_columns(frames: Frames, inputs: Inputs) -> list[str]:
    """The known columns that have issues or measurements. A holiday is known whenever it was announced."""
    known = [column for column in inputs.known if column not in inputs.holiday_columns]
    return [
        c for c in known if c in inputs.corrections or any(has_issues(rows, c) for rows in frames.values())
    ]


def sources_of(frame: pd.DataFrame, columns: list[str], inputs: Inputs, task: Task) -> dict[str, Source]:
    believed, sources = inputs.believed(settled(frame, task), task.step_seconds), {}
    for column in columns:
        issues = Issues.of(frame if has_issues(frame, column) else believed, column)
        # Issues are judged one value at a time, since a neighbour may have come out later.
        is_code = is_missing_code(issues.values, *inputs.moments[column])
        issues = Issues(np.where(is_code, np.nan, issues.values), issues.leads)
        record = inputs.record(believed, column) if column in inputs.corrections else None
        sources[column] = Source(issues, fill_forward(believed[column].to_numpy(float)), record)
    return sources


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
        found: dict[int, np.ndarray] = {}
        for column in self.sources[0]:
            if not (hindsight and column in self.inputs.corrections):
                chunks = np.split(origins, range(CHUNK, len(origins), CHUNK))
                parts = [self._features(column, chunk) for chunk in chunks]
                found |= {self.names.index(name): np.vstack([p[name] for p in parts]) for name in parts[0]}
        return found

    def values(self, column: str, origins: np.ndarray, corrected: bool = True) -> np.ndarray:
        """(B, steps), in the column's unit."""
        values = np.empty((len(origins), self.steps))
        for rows, own, sources in self._by_series(origins):
            values[rows] = sources[column].filled(own, self.steps, self.task.step_seconds)
            if corrected and (record := sources[column].record):
                values[rows] = self.inputs.corrections[column].corrected(record, own, values[rows])
        return values

    def measured(self, column: str, origins: np.ndarray) -> np.ndarray:
        """(B, steps): what came, for scoring the weather forecast."""
        values = np.concatenate([record.measured for one in self.sources if (record := one[column].record)])
        return values[(origins[:, None] + np.arange(self.steps)).clip(max=len(values) - 1)]

    def lacking(self, origins: np.ndarray) -> np.ndarray:
        """(B, steps): where a column had no issue out."""
        lacks = np.zeros((len(origins), self.steps), bool)
        for rows, own, sources in self._by_series(origins):
            for source in sources.values():
                lacks[rows] |= np.isnan(source.coming(own, self.steps, self.task.step_seconds))
        return lacks

    def _series(self, origins: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.edges, origins, "right") - 1

    def _by_series(self, origins: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray, dict[str, Source]]]:
        """A mask of each series' origins, their rows in that series, and its sources."""
        for number in np.unique(series := self._series(origins)):
            yield series == number, origins[series == number] - self.edges[number], self.sources[number]

    def _features(self, column: str, origins: np.ndarray) -> dict[str, np.ndarray]:
        name, first = feature_of(column, self.inputs), self.edges[self._series(origins)]
        coming = self.inputs.standardised(self.values(column, origins), column)

        def fading_mean(half_life: float, memory: int) -> np.ndarray:
            rows = np.maximum(origins[:, None] + np.arange(1 - memory, 0), first[:, None])
            values = np.hstack([self.features[rows, self.names.index(name)], coming])
            windows = np.lib.stride_tricks.sliding_window_view(values, memory, axis=1)
            # Not by BLAS, which rounds differently for different batches.
            return np.einsum("blm,m->bl", windows, fading_weights(half_life, memory)[::-1].copy())

        features = {name: coming} | derived_from(name, coming, fading_mean, self.inputs, self.task)
        return {name: values.astype(np.float32) for name, values in features.items()}
