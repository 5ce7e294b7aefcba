"""Turns origins into a network's tensors, and its output back into load."""

from functools import cached_property
from typing import Self

import numpy as np
import torch
from torch import Tensor

from lfnet.data.modes import TrailingModes, WholeSeriesModes
from lfnet.data.preprocessor import Preprocessor
from lfnet.data.timeline import Timeline, spaced_sample
from lfnet.data.windows import WindowScaler, actual_load, future_inputs, trailing
from lfnet.models.heads import Shape

SCALE_SAMPLE = 256  # training windows that set each mode's scale
SMALLEST_MODE_SCALE = 0.01

Batch = dict[str, Tensor]


class WindowDataset:
    def __init__(self, preprocessor: Preprocessor, timeline: Timeline) -> None:
        self.preprocessor = preprocessor
        self.timeline = timeline
        kinds = ["drivers", "past", *(["weather", "calendar", "lags"] if preprocessor.all_in_window else [])]
        self.covariate_columns = [column for kind in kinds for column in timeline.columns[kind]]
        self.covariates = timeline.features[:, self.covariate_columns]  # (T, covariates)

    def fit(self, origins: np.ndarray) -> Self:
        """Learns the decomposition and its modes' scales from the span that these training origins cover."""
        preprocessor, timeline = self.preprocessor, self.timeline
        series = np.bincount(timeline.series[origins]).argmax()  # of several, the one with most data
        first, end = timeline.edges[series : series + 2]
        if not preprocessor.leaks_future:
            end = timeline.horizon_rows(origins[timeline.series[origins] == series][-1:])[0].max() + 1
        measured = first + np.flatnonzero(~np.isnan(timeline.measured[first:end]))
        preprocessor.decomposer.fit(timeline.load[measured[0] : measured[-1] + 1], preprocessor.task.day)
        if preprocessor.channels:
            sample = spaced_sample(origins, SCALE_SAMPLE)
            preprocessor.mode_scales = [1.0] * preprocessor.channels
            modes = self._scale_modes(self.modes.at(sample), WindowScaler.at(timeline, sample))
            spread = np.sqrt((modes**2).mean(axis=(0, 2)))
            preprocessor.mode_scales = np.maximum(spread, SMALLEST_MODE_SCALE).tolist()
        return self

    @cached_property
    def modes(self) -> TrailingModes | WholeSeriesModes:
        preprocessor = self.preprocessor
        length = max(preprocessor.task.window, preprocessor.task.horizon if preprocessor.per_mode else 0)
        if preprocessor.leaks_future:
            return WholeSeriesModes(self.timeline, preprocessor.decomposer, length)
        return TrailingModes(self.timeline, preprocessor.decomposer, preprocessor.history, length)

    @cached_property
    def shape(self) -> Shape:
        preprocessor, task = self.preprocessor, self.preprocessor.task
        origin = np.array([preprocessor.history])
        return Shape(
            window=task.window,
            horizon=task.horizon,
            patch=task.patch,
            modes=preprocessor.channels,
            covariates=self.covariates.shape[1],
            future=future_inputs(self.timeline, origin, WindowScaler.at(self.timeline, origin)).shape[2],
            drivers=len(self.timeline.columns["drivers"]),
            per_mode=preprocessor.per_mode,
        )

    def inputs(self, origins: np.ndarray, keep: bool = True) -> Batch:
        """`window` (B, window, channels) and `future` (B, width, inputs); `level` (B, 1), `unit` (B, parts)."""
        timeline, length = self.timeline, self.preprocessor.task.window
        level = WindowScaler.at(timeline, origins)
        channels = [level.scale(trailing(timeline.load, origins, length))[:, None]]
        if self.preprocessor.channels:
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
        level = WindowScaler.at(self.timeline, origins)
        actual = actual_load(self.timeline, origins)
        target = (
            self._mode_targets(origins, level) if self.preprocessor.per_mode else level.scale(actual)[:, None]
        )
        measured = ~np.isnan(actual) & ~np.isnan(target[:, 0])
        return self.inputs(origins) | {
            "target": torch.from_numpy(np.where(measured[:, None], target, 0)).float(),
            "measured": torch.from_numpy(measured).float(),
        }

    def load_from(self, parts: np.ndarray, origins: np.ndarray) -> np.ndarray:
        """A network's output (B, parts, width) -> (B, width) in the load's unit."""
        return WindowScaler.at(self.timeline, origins).restore(
            (parts * self._part_scales[:, None]).sum(axis=1)
        )

    @property
    def _part_scales(self) -> np.ndarray:
        return np.array(self.preprocessor.mode_scales if self.preprocessor.per_mode else [1.0])

    def _scale_modes(self, modes: np.ndarray, level: WindowScaler) -> np.ndarray:
        """Scales `modes` (B, channels, n), which it overwrites. The slowest carries the level."""
        modes[:, 0] -= level.level
        modes /= (level.unit * self.preprocessor.mode_scales).astype(np.float32)[:, :, None]
        return modes

    def _mode_targets(self, origins: np.ndarray, level: WindowScaler) -> np.ndarray:
        """The end of the decomposition of the window that ends with the horizon: these add up to the load."""
        task = self.preprocessor.task
        lengths = np.minimum(self.timeline.lengths(origins), task.horizon)
        modes = self._scale_modes(self.modes.at(origins + task.gap + lengths), level)
        steps = np.arange(self.timeline.width) - lengths[:, None, None]  # (B, 1, width), from the end
        return np.where(steps < 0, np.take_along_axis(modes, np.minimum(steps, -1), axis=2), np.nan)
