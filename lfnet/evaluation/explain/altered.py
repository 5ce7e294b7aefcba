"""A sample of origins, each with a copy of its own rows, so that one's inputs can change and no other's."""

import copy
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from lfnet.data.dataset import WindowDataset
from lfnet.data.timeline import Timeline
from lfnet.data.windows import actual_load
from lfnet.ensemble.ensemble import FittedModel

MOST_ORIGINS = 192
MOST_ROWS = 200_000  # over all excerpts, which makes the sample smaller where the step is fine
SPARE_DAYS = 2  # before the history, for lags that reach just beyond it


@dataclass(frozen=True, eq=False)
class Excerpts:
    """`load` (B, rows), `features` (B, rows, F) and `modes` (B, channels, n) are what a model will see."""

    dataset: WindowDataset
    origins: np.ndarray
    rows: np.ndarray  # (B, rows), in the dataset's timeline
    before: int  # rows of an excerpt that precede its origin
    load: np.ndarray
    features: np.ndarray
    modes: np.ndarray | None

    @classmethod
    def at(cls, dataset: WindowDataset, origins: np.ndarray) -> Self:
        timeline = dataset.timeline
        before, after = _reach(dataset)
        series = timeline.series[origins, None]
        rows = origins[:, None] + np.arange(-before, after)
        rows = rows.clip(timeline.edges[series], timeline.edges[series + 1] - 1)
        modes = dataset.modes.at(origins) if dataset.preprocessor.channels else None
        return cls(dataset, origins, rows, before, timeline.load[rows], timeline.features[rows], modes)

    @classmethod
    def sample(cls, dataset: WindowDataset, origins: np.ndarray, rng: np.random.Generator) -> Self:
        """One origin at random from each of equal stretches: a fixed stride could keep hitting one weekday."""
        count = min(len(origins), MOST_ORIGINS, max(1, MOST_ROWS // sum(_reach(dataset))))
        edges = np.arange(count + 1) * len(origins) // count
        return cls.at(dataset, origins[rng.integers(edges[:-1], edges[1:])])

    @property
    def actual(self) -> np.ndarray:
        return actual_load(self.dataset.timeline, self.origins)

    def with_columns(self, columns: list[int], values: np.ndarray) -> Self:
        features = self.features.copy()
        features[:, :, columns] = values
        return replace(self, features=features)

    def forecast(self, model: FittedModel) -> np.ndarray:
        """(B, width), from the excerpts laid end to end as a timeline. They hold no earlier days to correct by."""
        length = self.rows.shape[1]
        dataset = WindowDataset(self.dataset.preprocessor, self._timeline())
        if self.modes is not None:
            vars(dataset)["modes"] = _GivenModes(self.modes, length)
        origins = self.before + length * np.arange(len(self.origins))
        return model.forecast(dataset, origins, correct=False)["forecast"]

    def _timeline(self) -> Timeline:
        whole, rows = self.dataset.timeline, self.rows.ravel()
        timeline = copy.copy(whole)
        timeline.index, timeline.series = whole.index[rows], whole.series[rows]
        timeline.edges = np.searchsorted(timeline.series, np.arange(len(whole.edges)))
        timeline.mean, timeline.std, timeline.ratio = whole.mean[rows], whole.std[rows], whole.ratio[rows]
        timeline.load = self.load.ravel()
        timeline.measured = np.where(np.isnan(whole.measured[rows]), np.nan, timeline.load)
        timeline.features = self.features.reshape(len(rows), -1)
        return timeline


@dataclass(frozen=True, eq=False)
class _GivenModes:
    """Stands in for a dataset's modes, so that no window is decomposed twice."""

    modes: np.ndarray
    excerpt_length: int

    def at(self, origins: np.ndarray, keep: bool = True) -> np.ndarray:
        return self.modes[origins // self.excerpt_length]


def _reach(dataset: WindowDataset) -> tuple[int, int]:
    task = dataset.preprocessor.task
    return dataset.preprocessor.history + SPARE_DAYS * task.day, task.gap + dataset.timeline.width
