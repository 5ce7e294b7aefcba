"""A sample of origins, each with a copy of its own rows, so that one's inputs can change and no other's."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from lfnet.data.as_of import AsOf
from lfnet.data.dataset import WindowDataset
from lfnet.ensemble.ensemble import Ensemble

MOST_ORIGINS = 192
MOST_ROWS = 200_000  # over all copies, which makes the sample smaller where the step is fine


@dataclass(frozen=True, eq=False)
class OriginSample:
    """`load` (B, rows), `features` (B, rows, F) and `modes` (B, channels, n) are what a model will see."""

    dataset: WindowDataset
    origins: np.ndarray
    rows: np.ndarray  # (B, rows), in the dataset's timeline
    before: int  # rows of a copy that precede its origin
    load: np.ndarray
    features: np.ndarray
    modes: np.ndarray

    @classmethod
    def at(
        cls, dataset: WindowDataset, origins: np.ndarray, hindsight: bool = False, context: int = 0
    ) -> Self:
        """In `hindsight`, the horizon has the weather that was measured. A pretrained member needs its `context`."""
        timeline = dataset.timeline
        before, after = reach(dataset, context)
        series = timeline.series[origins, None]
        rows = origins[:, None] + np.arange(-before, after)
        rows = rows.clip(timeline.edges[series], timeline.edges[series + 1] - 1)
        modes = dataset.modes.at(origins)
        load = timeline.load[rows] + timeline.bridges(origins, np.arange(-before, after))
        features = timeline.features[rows]
        for column, coming in timeline.ahead.at(origins, hindsight).items() if timeline.ahead else ():
            features[:, before:, column] = coming
        return cls(dataset, origins, rows, before, load, features, modes)

    @classmethod
    def drawn(cls, dataset: WindowDataset, origins: np.ndarray, rng: np.random.Generator) -> Self:
        """One origin at random from each of equal stretches: a fixed stride could keep hitting one weekday."""
        count = min(len(origins), MOST_ORIGINS, max(1, MOST_ROWS // sum(reach(dataset))))
        edges = np.arange(count + 1) * len(origins) // count
        return cls.at(dataset, origins[rng.integers(edges[:-1], edges[1:])])

    @property
    def actual(self) -> np.ndarray:
        return self.dataset.timeline.actual(self.origins)

    def with_columns(self, columns: list[int], values: np.ndarray) -> Self:
        features = self.features.copy()
        features[:, :, columns] = values
        return replace(self, features=features)

    def repeated(self, times: int) -> Self:
        """All its origins, and then all again."""
        rows = np.tile(np.arange(len(self.origins)), times)
        arrays = ("origins", "rows", "load", "features", "modes")
        return replace(self, **{name: getattr(self, name)[rows] for name in arrays})

    def forecast(self, model: Ensemble) -> np.ndarray:
        """(B, width). The copies hold no earlier days to correct by."""
        return model.blended(self.known())

    def known(self) -> AsOf:
        dataset, (count, length) = self.dataset, self.rows.shape
        return AsOf(
            dataset.preprocessor,
            dataset.timeline,
            self.origins,
            self.load.ravel(),
            self.features.reshape(count * length, -1),
            lambda rows: self.modes[rows // length],
            self.before + length * np.arange(count),
        )


def reach(dataset: WindowDataset, context: int = 0) -> tuple[int, int]:
    """The rows of a copy before its origin, and from there on."""
    task = dataset.preprocessor.task
    repeated_hour = 3600 // task.step_seconds if dataset.timeline.clock else 0
    return max(dataset.preprocessor.history, context) + repeated_hour, task.gap + dataset.timeline.width
