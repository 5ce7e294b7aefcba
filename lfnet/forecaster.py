"""Fit, predict, save and load: what notebooks and services call."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from lfnet.data.dataset import WindowDataset
from lfnet.data.features.inputs import InputOptions
from lfnet.data.forecast_table import forecast_table
from lfnet.data.reading import read
from lfnet.data.series import by_series
from lfnet.data.serving import next_origins
from lfnet.decomp.base import Decomposer
from lfnet.ensemble.ensemble import FittedModel
from lfnet.errors import LfnetError, unknown, warn
from lfnet.models.settings import ModelSettings
from lfnet.presets import Choice, preset
from lfnet.progress import hide_progress
from lfnet.scoring.intervals import QUANTILES, quantile_levels
from lfnet.storage.saved_model import load_model, save_model

if TYPE_CHECKING:
    from lfnet.training import IMFDataModule

WITHOUT_TEST = (0.875, 0.125, 0)
LEAKING = (
    "This model was trained under protocol=paper, on modes of the whole series, which contain the future. "
    "Tomorrow has no such modes, so it cannot forecast. Train with protocol=causal."
)


class Forecaster:
    """A decomposition, a network and two regressions, fitted together.

    `model`, `decomp` and `task` are presets by name, or with changes: `{"name": "lstm", "hidden": 64}`.
    `trainer` holds arguments of Lightning's Trainer. `inputs` are keys of the config's `data` group that
    concern the inputs: `known`, `past`, `country`, `clock` and so on. `progress=False` hides the bars.
    `reading` holds the `options` with which the training file was read, as hints for reading tomorrow's.
    """

    def __init__(
        self,
        model: Choice = "lstm",
        decomp: Choice | Decomposer = "vmd",
        task: Choice = "day_ahead",
        *,
        strategy: str = "joint",
        protocol: str = "causal",
        trainer: Mapping[str, Any] | None = None,
        quantiles: Sequence[float] = QUANTILES,
        seed: int = 0,
        progress: bool = True,
        reading: Mapping[str, Any] | None = None,
        **inputs: Any,
    ) -> None:
        accepted = [field.name for field in fields(InputOptions)]
        if stray := [key for key in inputs if key not in accepted]:
            raise unknown("Forecaster argument", stray[0], accepted)
        self.model = model
        self.decomp = decomp
        self.task = task
        self.strategy = strategy
        self.protocol = protocol
        self.trainer = dict(trainer or {})
        self.quantiles = quantile_levels(quantiles)
        self.seed = seed
        self.progress = progress
        self.inputs = inputs
        self.reading = dict(reading or {})
        self._fitted: FittedModel | None = None

    def datamodule(
        self, frame: pd.DataFrame, *, split: Sequence[Any] = WITHOUT_TEST, test_start: Any = None
    ) -> "IMFDataModule":
        """The first half of `fit`: splits the frame, and learns the scaling and the decomposition."""
        from lfnet.training.datamodule import IMFDataModule

        settings = ModelSettings.parse(preset("model", self.model))
        with hide_progress(not self.progress):
            return IMFDataModule(
                frame,
                self.decomp,
                self.task,
                split=split,
                test_start=test_start,
                strategy=self.strategy,
                protocol=self.protocol,
                head=settings.head,
                batch_size=settings.batch_size,
                seed=self.seed,
                **self.inputs,
            )

    def fit(
        self,
        frame: "pd.DataFrame | IMFDataModule",
        *,
        split: Sequence[Any] = WITHOUT_TEST,
        test_start: Any = None,
        checkpoints: str | os.PathLike[str] | None = None,
        **reading: Any,
    ) -> Self:
        """Trains, chooses on the validation span, then updates with it. A test span is left untouched.

        With a folder for `checkpoints`, a fit that was interrupted goes on from where it was. `frame` may be
        anything that `read_load` takes, with its options in `reading`.
        """
        from lfnet.training import IMFDataModule
        from lfnet.training.fit import fit_model

        if not isinstance(frame, IMFDataModule):
            if reading or not isinstance(frame, pd.DataFrame):
                found = read(frame, **reading)
                frame, self.reading = found.frame, found.options
            frame = self.datamodule(frame, split=split, test_start=test_start)
        settings = ModelSettings.parse(preset("model", self.model))
        with hide_progress(not self.progress):
            self._fitted = fit_model(
                frame, settings, self.trainer, None if checkpoints is None else Path(checkpoints)
            )
        return self

    def update(self, frame: pd.DataFrame, **reading: Any) -> Self:
        """Learns, in seconds, from the days that have come since it was fitted. `frame` is the whole history."""
        from lfnet.training.update import update_model

        model = self._causal()
        with hide_progress(not self.progress):
            self._fitted = update_model(model, self._read(frame, **reading), self.trainer, self.seed)
        return self

    def predict(
        self,
        frame: pd.DataFrame,
        *,
        origin: Any = None,
        quantiles: Sequence[float] | None = None,
        **reading: Any,
    ) -> pd.DataFrame:
        """The horizon after the last load in `frame`, whose later rows carry the weather forecast.

        With `origin`, the forecast as it would have been made then, from the load before it. `frame` may be
        anything that `read_load` takes, with its options in `reading`.
        """
        model = self._causal()
        levels = quantile_levels(self.quantiles if quantiles is None else quantiles)
        frames = by_series(self._read(frame, **reading))
        timeline, origins = next_origins(model.preprocessor, frames, origin, model.settings.correct_days)
        with hide_progress(not self.progress):
            forecasts = model.forecast(WindowDataset(model.preprocessor, timeline), origins)
        columns = {"forecast": forecasts["forecast"], **model.quantiles(forecasts, levels)}
        return forecast_table(timeline, origins, columns)

    def network_inputs(
        self, frame: pd.DataFrame, *, origin: Any = None, **reading: Any
    ) -> dict[str, np.ndarray]:
        """What the exported network needs for the forecast that `predict` would make, a row for each series.

        It maps `window` and `future` to `parts`. The load is `level + (unit[:, :, None] * parts).sum(axis=1)`,
        of which each row's first `steps` lie in its horizon.
        """
        preprocessor = self._causal().preprocessor
        timeline, origins = next_origins(preprocessor, by_series(self._read(frame, **reading)), origin)
        with hide_progress(not self.progress):
            inputs = WindowDataset(preprocessor, timeline).inputs(origins)
        arrays = {name: values.numpy() for name, values in inputs.items()}
        return arrays | {"steps": timeline.lengths(origins)}

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Writes all that `predict` needs. An earlier model there is replaced only once the new one is whole."""
        decomp = self.decomp
        if isinstance(decomp, Decomposer):
            decomp = {"name": decomp.name, **decomp.state()["options"]}
        arguments = {
            "model": self.model,
            "decomp": decomp,
            "task": self.task,
            "quantiles": self.quantiles,
            "seed": self.seed,
            "reading": self.reading,
            **self.inputs,
        }
        save_model(self.fitted, arguments | {"strategy": self.strategy, "protocol": self.protocol}, folder)

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> Self:
        """From the folder that `save` wrote, or from a run's or a search's folder."""
        model, arguments = load_model(folder)
        forecaster = cls(**arguments)
        forecaster._fitted = model
        return forecaster

    @property
    def fitted(self) -> FittedModel:
        """What `fit` learned. Its attributes are lfnet's own, and may change."""
        if self._fitted is None:
            raise LfnetError("This Forecaster is not fitted. Call fit(frame), or Forecaster.load(folder).")
        return self._fitted

    def _causal(self) -> FittedModel:
        if self.fitted.preprocessor.leaks_future:
            raise LfnetError(LEAKING)
        return self.fitted

    def _read(self, source: Any, **options: Any) -> pd.DataFrame:
        preprocessor = self.fitted.preprocessor
        found = read(source, hints=self.reading | preprocessor.hints, **options)
        for fault in found.recent_faults(preprocessor.history):
            warn(fault)
        return found.frame
