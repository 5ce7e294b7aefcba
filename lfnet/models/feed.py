"""Turns origins into a network's tensors, and its output back into load."""

from functools import cached_property
from typing import Self

import numpy as np
import torch
from torch import Tensor

from lfnet.data.timeline import Timeline, evenly
from lfnet.data.windows import Level, actual_load, future_inputs, trailing
from lfnet.decomp.trailing import TrailingModes, WholeSeriesModes
from lfnet.models.frame import Shape
from lfnet.models.pipeline import Pipeline

SCALE_SAMPLE = 256  # training windows that set each mode's scale
SMALLEST_MODE_SCALE = 0.01

Batch = dict[str, Tensor]


class Feed:
    def __init__(self, pipeline: Pipeline, timeline: Timeline) -> None:
        self.pipeline = pipeline
        self.timeline = timeline
        kinds = ["drivers", "past", *(["weather", "calendar", "lags"] if pipeline.all_in_window else [])]
        self.covariate_columns = [column for kind in kinds for column in timeline.columns[kind]]
        self.covariates = timeline.features[:, self.covariate_columns]  # (T, covariates)

    def fit(self, origins: np.ndarray) -> Self:
        """Learns the decomposition and its modes' scales from the span that these training origins cover."""
        pipeline, timeline = self.pipeline, self.timeline
        series = np.bincount(timeline.series[origins]).argmax()  # of several, the one with most data
        first, end = timeline.edges[series : series + 2]
        if not pipeline.leaks_future:
            end = timeline.horizon_rows(origins[timeline.series[origins] == series][-1:])[0].max() + 1
        measured = first + np.flatnonzero(~np.isnan(timeline.measured[first:end]))
        pipeline.decomposer.fit(timeline.load[measured[0] : measured[-1] + 1], pipeline.task.day)
        if pipeline.channels:
            sample = evenly(origins, SCALE_SAMPLE)
            pipeline.mode_scales = [1.0] * pipeline.channels
            modes = self._scale_modes(self.modes.at(sample), Level.at(timeline, sample))
            spread = np.sqrt((modes**2).mean(axis=(0, 2)))
            pipeline.mode_scales = np.maximum(spread, SMALLEST_MODE_SCALE).tolist()
        return self

    @cached_property
    def modes(self) -> TrailingModes | WholeSeriesModes:
        pipeline = self.pipeline
        length = max(pipeline.task.window, pipeline.task.horizon if pipeline.per_mode else 0)
        if pipeline.leaks_future:
            return WholeSeriesModes(self.timeline, pipeline.decomposer, length)
        return TrailingModes(self.timeline, pipeline.decomposer, pipeline.history, length)

    @cached_property
    def shape(self) -> Shape:
        pipeline, task = self.pipeline, self.pipeline.task
        origin = np.array([pipeline.history])
        return Shape(
            window=task.window,
            horizon=task.horizon,
            patch=task.patch,
            modes=pipeline.channels,
            covariates=self.covariates.shape[1],
            future=future_inputs(self.timeline, origin, Level.at(self.timeline, origin)).shape[2],
            drivers=len(self.timeline.columns["drivers"]),
            per_mode=pipeline.per_mode,
        )

    def inputs(self, origins: np.ndarray, keep: bool = True) -> Batch:
        """`window` (B, window, channels) and `future` (B, width, inputs); `level` (B, 1), `unit` (B, parts)."""
        timeline, length = self.timeline, self.pipeline.task.window
        level = Level.at(timeline, origins)
        channels = [level.scale(trailing(timeline.load, origins, length))[:, None]]
        if self.pipeline.channels:
            channels.append(self._scale_modes(self.modes.at(origins, keep)[:, :, -length:], level))
        channels.append(trailing(self.covariates, origins, length))
        window = np.concatenate(channels, axis=1, dtype=np.float32)  # (B, channels, window)
        return {
            "window": torch.from_numpy(window).transpose(1, 2).contiguous(),
            "future": torch.from_numpy(future_inputs(timeline, origins, level)),
            "level": torch.from_numpy(level.level).float(),
            "unit": torch.from_numpy(level.unit * self._part_scales).float(),
        }

    def examples(self, origins: np.ndarray) -> Batch:
        """`inputs`, with `target` (B, parts, width) and `measured` (B, width), which is 0 where it is none."""
        level = Level.at(self.timeline, origins)
        actual = actual_load(self.timeline, origins)
        target = (
            self._mode_targets(origins, level) if self.pipeline.per_mode else level.scale(actual)[:, None]
        )
        measured = ~np.isnan(actual) & ~np.isnan(target[:, 0])
        return self.inputs(origins) | {
            "target": torch.from_numpy(np.where(measured[:, None], target, 0)).float(),
            "measured": torch.from_numpy(measured).float(),
        }

    def load_from(self, parts: np.ndarray, origins: np.ndarray) -> np.ndarray:
        """A network's output (B, parts, width) -> (B, width) in the load's unit."""
        return Level.at(self.timeline, origins).restore((parts * self._part_scales[:, None]).sum(axis=1))

    @property
    def _part_scales(self) -> np.ndarray:
        return np.array(self.pipeline.mode_scales if self.pipeline.per_mode else [1.0])

    def _scale_modes(self, modes: np.ndarray, level: Level) -> np.ndarray:
        """Scales `modes` (B, channels, n), which it overwrites. The slowest carries the level."""
        modes[:, 0] -= level.level
        modes /= (level.unit * self.pipeline.mode_scales).astype(np.float32)[:, :, None]
        return modes

    def _mode_targets(self, origins: np.ndarray, level: Level) -> np.ndarray:
        """The end of the decomposition of the window that ends with the horizon: these add up to the load."""
        task = self.pipeline.task
        lengths = np.minimum(self.timeline.lengths(origins), task.horizon)
        modes = self._scale_modes(self.modes.at(origins + task.gap + lengths), level)
        steps = np.arange(self.timeline.width) - lengths[:, None, None]  # (B, 1, width), from the end
        return np.where(steps < 0, np.take_along_axis(modes, np.minimum(steps, -1), axis=2), np.nan)
