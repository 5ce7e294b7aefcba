"""A timeline with its preprocessor and its cache of modes: what was known at any origin, and what followed."""

from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np

from lfnet.data.as_of import AsOf
from lfnet.data.modes import TrailingModes, WholeSeriesModes
from lfnet.data.network_inputs import Arrays, Shape, network_inputs, scaled_modes, shape_of
from lfnet.data.preprocessor import Preprocessor
from lfnet.data.timeline import Timeline, spaced_sample

SCALE_SAMPLE = 256  # training windows that set each mode's scale
SMALLEST_MODE_SCALE = 0.01


class WindowDataset:
    def __init__(self, preprocessor: Preprocessor, timeline: Timeline) -> None:
        self.preprocessor = preprocessor
        self.timeline = timeline

    def fit(self, origins: np.ndarray) -> Self:
        """Learns the decomposition and its modes' scales from the span that these training origins cover."""
        preprocessor, timeline = self.preprocessor, self.timeline
        series = np.bincount(timeline.series[origins]).argmax()  # of several, the one with most data
        first, end = timeline.edges[series : series + 2]
        if not preprocessor.leaks_future:
            end = timeline.horizon_rows(origins[timeline.series[origins] == series][-1:])[0].max() + 1
        measured = first + np.flatnonzero(~np.isnan(timeline.measured[first:end]))
        preprocessor.decomposer.fit(timeline.load[measured[0] : measured[-1] + 1], timeline.task.day)
        if preprocessor.channels:
            known = self.at(spaced_sample(origins, SCALE_SAMPLE), keep=True)
            preprocessor.mode_scales = [1.0] * preprocessor.channels
            sizes = np.sqrt((scaled_modes(known.modes(), known) ** 2).mean(axis=(0, 2)))
            preprocessor.mode_scales = np.maximum(sizes, SMALLEST_MODE_SCALE).tolist()
        return self

    @cached_property
    def modes(self) -> TrailingModes | WholeSeriesModes:
        preprocessor, task = self.preprocessor, self.timeline.task
        length = max(task.window, task.horizon if preprocessor.per_mode else 0)
        if preprocessor.leaks_future:
            return WholeSeriesModes(self.timeline, preprocessor.decomposer, length)
        return TrailingModes(
            self.timeline, preprocessor.decomposer, preprocessor.decomposed, length, windows=self._decomposed
        )

    def _decomposed(self, origins: np.ndarray) -> np.ndarray:
        return self.at(origins)._for_members().recent_load(self.preprocessor.decomposed)

    @cached_property
    def shape(self) -> Shape:
        return shape_of(self.at(np.array([self.preprocessor.history])))

    def at(self, origins: np.ndarray, keep: bool = False) -> AsOf:
        """`keep` caches the modes, for windows that will be asked for again."""
        timeline = self.timeline

        def modes(rows: np.ndarray) -> np.ndarray:
            return self.modes.at(rows, keep)

        return AsOf(self.preprocessor, timeline, origins, timeline.load, timeline.features, modes, origins)

    def in_hindsight(self, origins: np.ndarray, keep: bool = False) -> AsOf:
        """For learning: a weather forecast's errors would blur the load's response to the weather."""
        return replace(self.at(origins, keep), _hindsight=True)

    def unrepaired(self, origins: np.ndarray) -> AsOf:
        """For the naive baselines, whose last week is the one that was measured."""
        timeline = self.timeline
        loads = np.split(timeline.measured, timeline.edges[1:-1])
        return replace(self.at(origins), _load=np.concatenate([*map(self.preprocessor.filled, loads)]))

    def learned(self, origins: np.ndarray, filled: bool = False) -> np.ndarray:
        """(B, width): the load that members learn to forecast. Unless `filled`, it is NaN where it is not believed."""
        rows, within = self._horizon_rows(origins)
        return self.timeline.load[rows] if filled else self.timeline.believed(rows, within)

    def _horizon_rows(self, origins: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """As the timeline's, but as members count."""
        known = self.at(origins)._for_members()
        rows = origins[:, None] + known._steps(known.horizon, "the horizon", ahead=True)
        return rows, np.diff(known.horizon, prepend=-1) > 0

    def batch(self, origins: np.ndarray, as_measured: bool = False, to_learn: bool = False) -> Arrays:
        """A network's inputs, with `target` (B, parts, width) and `measured` (B, width), 0 where it has none.

        Doubted readings are targets only `as_measured`, for a test's score.
        """
        known = (self.in_hindsight if to_learn else self.at)(origins, keep=True)._for_members()
        timeline = self.timeline
        rows, within = self._horizon_rows(origins)
        actual = (
            np.where(within, timeline.measured[rows], np.nan)
            if as_measured
            else timeline.believed(rows, within)
        )
        per_mode = self.preprocessor.per_mode
        target = self._mode_targets(origins, known) if per_mode else known.scaler.scale(actual)[:, None]
        measured = ~np.isnan(actual) & ~np.isnan(target[:, 0])
        return network_inputs(known) | {
            "target": np.where(measured[:, None], target, 0).astype(np.float32),
            "measured": measured.astype(np.float32),
        }

    def decompose_ahead(self, origins: np.ndarray) -> None:
        """Caches the modes that `batch` will need for these origins, in large batches over all cores."""
        if self.preprocessor.channels and isinstance(self.modes, TrailingModes):
            if self.preprocessor.per_mode:
                origins = np.column_stack([origins, self._horizon_ends(origins)]).ravel()
            self.modes.decompose_ahead(origins)

    def _horizon_ends(self, origins: np.ndarray) -> np.ndarray:
        task = self.timeline.task
        return origins + task.gap + np.minimum(self.timeline.lengths(origins), task.horizon)

    def _mode_targets(self, origins: np.ndarray, known: AsOf) -> np.ndarray:
        """The end of the decomposition of the window that ends with the horizon: these add up to the load."""
        ends = self._horizon_ends(origins)
        modes, lengths = scaled_modes(self.modes.at(ends), known), ends - origins - self.timeline.task.gap
        steps = np.arange(self.timeline.width) - lengths[:, None, None]  # (B, 1, width), from the end
        return np.where(steps < 0, np.take_along_axis(modes, np.minimum(steps, -1), axis=2), np.nan)
