"""Fit, predict, save and load: what notebooks and services call."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from lfnet.data.dataset import WindowDataset
from lfnet.data.features.options import InputOptions
from lfnet.data.network_inputs import exported_inputs
from lfnet.data.reading import Reading, read
from lfnet.data.reading.reader import reported
from lfnet.data.reading.zero_rule import KEYS, LEARNED, WEEKLY, carried_by, checked_rule, zero_hints
from lfnet.data.series import by_series
from lfnet.data.serving import Request, next_origins
from lfnet.decomp.base import Decomposer
from lfnet.devices import on_device
from lfnet.ensemble.ensemble import Ensemble
from lfnet.ensemble.lineup import Lineup
from lfnet.ensemble.outlook import Outlook, outlook_of
from lfnet.ensemble.untrained import Untrained
from lfnet.errors import LfnetError, unknown, warn
from lfnet.members.pretrained import PretrainedMember, context_of
from lfnet.presets import Choice
from lfnet.progress import hide_progress
from lfnet.registry import options_of
from lfnet.scoring.intervals import QUANTILES, quantile_levels
from lfnet.storage.saved_model import load_model, save_model

if TYPE_CHECKING:
    from lfnet.explain.explanation import ForecastExplanation
    from lfnet.training import IMFDataModule

WITHOUT_TEST = (0.875, 0.125, 0)
LEAKING = (
    "This model was trained under protocol=paper, on modes of the whole series, which contain the future. "
    "Tomorrow has no such modes, so it cannot forecast. Train with protocol=causal."
)


class Forecaster:
    """A blend of members, by default a network and three regressions, with intervals around it. It learns daily.

    Args:
        model, decomp, task: presets by name, or with changes, as in `{"name": "lstm", "hidden": 64}` or
            `{"members": ["network", "ridge", "lightgbm"]}`. `decomp` may also be a `Decomposer`.
        strategy: "joint" for one network, or "per_mode" for one for each mode.
        protocol: "causal", or "paper", which decomposes the whole series first and so leaks the future.
        trainer: arguments of Lightning's Trainer. Each fit starts from the callbacks' first state, that is their
            values, containers and random generators; other objects that they hold are left alone.
        quantiles: the levels of the quantile columns; 0.05 gives `q05`.
        seed: the same seed gives the same model.
        progress: whether to show progress bars.
        reading: the `options` with which the training file was read, as hints for reading tomorrow's.
        zeros: "auto", "load" or "missing", as for `read_load`. The model reads every later file that way.
        inputs: keys of the config's `data` group: `known`, `past`, `country`, `clock`, `fill`, `outliers`,
            `select`, `perceived_temperature`, `rain_weight` and `weekly_lags`.

    Example:
        >>> from lfnet.data.synthetic import synthetic_load
        >>> frame = synthetic_load(60, "1h")
        >>> frame.loc[frame.index[-24] :, "load"] = float("nan")  # tomorrow has only its weather
        >>> forecaster = Forecaster("lstm", "vmd", trainer={"max_steps": 20}, progress=False).fit(frame)
        >>> forecaster.save("model")
        >>> table = Forecaster.load("model").predict(frame)
        >>> len(table), list(table)
        (24, ['origin', 'timestamp', 'forecast', 'q05', 'q25', 'q75', 'q95'])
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
        zeros: str | None = None,
        **inputs: Any,
    ) -> None:
        accepted = [field.name for field in fields(InputOptions)]
        if stray := [key for key in inputs if key not in accepted]:
            raise unknown("Forecaster argument", stray[0], [*accepted, "zeros"])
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
        self.reading = dict(reading or {}) | ({} if zeros is None else {"zeros": checked_rule(zeros)})
        self._fitted: Ensemble | None = None

    def datamodule(
        self, frame: pd.DataFrame, *, split: Sequence[Any] = WITHOUT_TEST, test_start: Any = None
    ) -> "IMFDataModule":
        """The first half of `fit`, with its `frame`, `split` and `test_start`.

        Returns the split data with its scaling and decomposition learned, which `fit` takes as its frame.
        """
        from lfnet.training.datamodule import IMFDataModule

        arguments = self._data_arguments()
        with hide_progress(not self.progress):
            return IMFDataModule(frame, split=split, test_start=test_start, **arguments)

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

        Args:
            frame: anything that `read_load` takes, or what `datamodule` gave.
            split: the shares of training, validation and test, or the dates on which the last two begin.
            test_start: the first day of a test span. The time before it is shared as in `split`.
            checkpoints: a folder, from which a fit that was interrupted goes on.
            reading: options of `read_load`. As there, one warning names what is left blank or left out.

        Returns:
            Itself.
        """
        from lfnet.training import IMFDataModule

        if not isinstance(frame, IMFDataModule):
            if reading or not isinstance(frame, pd.DataFrame):
                rule = {} if self._zeros is None else {"zeros": self._zeros}
                hints = zero_hints(rule, self.inputs) | dict(reading.pop("hints", None) or {})
                found = read(frame, hints=hints, **reading)
                frame, self.reading = reported(found), found.options
            frame = self.datamodule(frame, split=split, test_start=test_start)
        others = {key: value for key, value in self.reading.items() if key not in KEYS}
        self.reading = others | zero_hints(frame.zero_options, self.inputs)
        folder = None if checkpoints is None else Path(checkpoints)
        with hide_progress(not self.progress):
            self._fitted = Ensemble.fit(frame, Lineup.of(self.model), self.trainer, folder)
        return self

    def update(self, frame: pd.DataFrame, *, device: str | None = None, **reading: Any) -> Self:
        """Learns, in seconds, from the days that have come since it was fitted. Returns itself.

        It keeps what an adapting model's `predict` would learn anew each time, and fine-tunes the network.
        `frame` is best the whole history, and `reading` holds options of `read_load`. A `device` ("auto", "cpu",
        "cuda", "cuda:N" or "mps") takes the place of the `trainer`'s for this call.
        """
        model = self._causal()
        trainer = self.trainer if device is None else on_device(self.trainer, device)
        with hide_progress(not self.progress):
            frame = self._read(frame, **reading)
            self._fitted = model.update(model.on_its_clock(frame), trainer, self.seed)
        # What the new days have shown about zeros stays. An option of this call does not.
        shown = carried_by(frame.attrs)
        self.reading = self.reading | {key: shown[key] for key in LEARNED if key in shown}
        return self

    def predict(
        self,
        frame: pd.DataFrame,
        *,
        origin: Any = None,
        quantiles: Sequence[float] | None = None,
        missing_weather: str = "stop",
        **reading: Any,
    ) -> pd.DataFrame:
        """Forecasts the horizon after the last load.

        An adapting model first learns the whole days that `frame` has beyond its own last, and forgets them again.
        `Forecaster("chronos")` needs no fit: it forecasts from two days of load or more, with its own bands.

        Args:
            frame: anything that `read_load` takes. Its later rows, load blank, carry the weather forecast.
            origin: a time, for the forecast from the load before it. What the model has learned since stays.
            quantiles: levels in place of the forecaster's own.
            missing_weather: "fill" goes on without known inputs in the horizon, with a guess and wider bands.
                A column `guessed` then names them at each step.
            reading: options of `read_load`.

        Returns:
            A row for each step: `origin`, `timestamp`, `forecast`, the quantiles, and any `series`.
        """
        return self._outlook(frame, origin, quantiles, missing_weather, **reading).table()

    def explain(
        self,
        frame: pd.DataFrame,
        *,
        origin: Any = None,
        quantiles: Sequence[float] | None = None,
        missing_weather: str = "stop",
        **reading: Any,
    ) -> "ForecastExplanation":
        """Says why `predict` forecasts what it does.

        It takes the same `frame`, `origin`, `quantiles`, `missing_weather` and `reading`.

        Returns:
            An object that prints as a summary. Its `table` is that of `predict` with more columns: `reference`,
            the load a week earlier; `recent_load`, `temperature`, `sun`, `calendar` and `other`, which add up to
            the change from it; and each member's own forecast. It also has the members' `weights`, the most
            `similar_days`, and a `figure()`.
        """
        from lfnet.explain.explanation import explained

        if self._needing_no_fit():
            raise LfnetError(
                "Only a trained model explains its forecast. Train model=chronos, or do without."
            )
        return explained(self._outlook(frame, origin, quantiles, missing_weather, **reading))

    def network_inputs(
        self, frame: pd.DataFrame, *, origin: Any = None, **reading: Any
    ) -> dict[str, np.ndarray]:
        """Returns what the exported network needs for `predict`'s `frame`, `origin` and `reading`, a row a series.

        It maps `window` and `future` to `parts`. The load is `level + (unit[:, :, None] * parts).sum(axis=1)`,
        of which each row's first `steps` lie in its horizon.
        """
        model = self._causal()
        preprocessor, frames = model.preprocessor, by_series(model.on_its_clock(self._read(frame, **reading)))
        served = next_origins(preprocessor, frames, Request(origin), recent=model.recent)
        known = WindowDataset(preprocessor, served.timeline).at(served.origins)
        return exported_inputs(known) | {"steps": served.timeline.lengths(served.origins)}

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Writes all that `predict` needs to `folder`. An earlier model is replaced once the new one is whole."""
        decomp = self.decomp
        if isinstance(decomp, Decomposer):
            decomp = {"name": getattr(decomp, "name", None), **options_of(decomp)}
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
        """Returns the forecaster in the `folder` that `save`, a run or a search wrote. Register own parts first."""
        model, arguments = load_model(folder)
        forecaster = cls(**arguments)
        forecaster._fitted = model
        forecaster.reading.setdefault("zeros", WEEKLY)
        return forecaster

    @property
    def fitted(self) -> Ensemble:
        """What `fit` learned. Its attributes are lfnet's own, and may change."""
        if self._fitted is None:
            raise LfnetError("This Forecaster is not fitted. Call fit(frame), or Forecaster.load(folder).")
        return self._fitted

    def _data_arguments(self) -> dict[str, Any]:
        lineup = Lineup.of(self.model)
        own = {key: getattr(self, key) for key in ("decomp", "task", "strategy", "protocol", "seed")}
        network = {"head": lineup.settings.head, "batch_size": lineup.settings.batch_size}
        reach = {"history": lineup.history, "context": context_of(lineup.members)}
        return own | network | reach | {"zeros": self._zeros, **self.inputs}

    def _outlook(
        self, frame: Any, origin: Any, quantiles: Sequence[float] | None, missing_weather: str, **reading: Any
    ) -> Outlook:
        levels = quantile_levels(self.quantiles if quantiles is None else quantiles)
        request = Request(origin, missing_weather)
        if member := self._needing_no_fit():
            found = self._reading(frame, **reading)
            model: Ensemble = Untrained.on(found.frame, member, self.task, self.inputs, request)
        else:
            model, found = self._causal(), self._reading(frame, **reading)
        if found.options.get("zeros") == "load":
            model = replace(model, preprocessor=model.preprocessor.believing_zeros())
        with hide_progress(not self.progress):
            outlook = outlook_of(model, found.frame, request, levels)
        for series, times, fault in found._recent_faults(model.preprocessor.history):
            if not outlook.has_noted(series, times):
                warn(fault)
        return outlook

    def _needing_no_fit(self) -> PretrainedMember | None:
        """The member of a forecaster that is not fitted, if it is a pretrained one alone."""
        if self._fitted is not None:
            return None
        lineup = Lineup.of(self.model)
        member, *others = (lineup.members[key] for key in lineup.blended)
        return member if isinstance(member, PretrainedMember) and not others else None

    @property
    def _zeros(self) -> str | None:
        """The rule for a fit. Under "auto", a frame keeps the one that it was read with."""
        return None if (rule := self.reading.get("zeros")) == "auto" else rule

    def _causal(self) -> Ensemble:
        if self.fitted.preprocessor.leaks_future:
            raise LfnetError(LEAKING)
        return self.fitted

    def _reading(self, source: Any, **options: Any) -> Reading:
        hints = self._fitted.preprocessor.hints if self._fitted else zero_hints(self.reading, self.inputs)
        return read(source, hints=self.reading | hints, **options)

    def _read(self, source: Any, **options: Any) -> pd.DataFrame:
        found = self._reading(source, **options)
        for fault in found.recent_faults(self.fitted.preprocessor.history):
            warn(fault)
        return found.frame
