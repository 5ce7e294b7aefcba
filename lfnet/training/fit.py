"""A whole fit: train, choose and calibrate on validation, then update with the validation span."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import torch

from lfnet.data.timeline import spaced_sample
from lfnet.data.windows import actual_load
from lfnet.ensemble.bands import Spread
from lfnet.ensemble.correction import correction
from lfnet.ensemble.ensemble import FittedModel, member_forecasts
from lfnet.errors import LfnetError
from lfnet.members.kernel import Kernel
from lfnet.members.ridge import Ridge
from lfnet.models.network import Network
from lfnet.models.regressors import Regressor, regressor_for
from lfnet.models.settings import ModelSettings
from lfnet.scoring.errors import blend, blend_weights
from lfnet.training.datamodule import IMFDataModule
from lfnet.training.initial_weights import search_weights
from lfnet.training.loop import train
from lfnet.training.module import ForecastModule
from lfnet.training.update import relative_misses, train_on

SPREAD_ORIGINS = 2000
INIT_ORIGINS = 512
FEW_FORECASTS = 100  # to train on: a network then extrapolates worse than the regressions
CAUTION = {"day": 0.5, "step": 0.1}  # in weighing the members: a forecast a day leaves few errors to judge by


def fit_model(
    data: IMFDataModule, settings: ModelSettings, trainer: Mapping[str, Any], checkpoints: Path | None = None
) -> FittedModel:
    if data.dataset.timeline.task.every == "step":  # the last load already holds the latest errors
        settings = replace(settings, correct_days=0)
    if regressor := regressor_for(settings):
        if data.shape.per_mode or settings.ensemble:
            raise LfnetError(
                f"model={settings.name} is no network: it takes no strategy=per_mode or model.ensemble."
            )
        regressor.fit(data.dataset, data.pools[0], data.seed[0])
        model = _calibrated(data, settings, regressor, steps=0)
    else:
        module = _trained(data, settings, trainer, checkpoints)
        if not (module.best["step"] or module.global_step):
            raise LfnetError(
                "The trainer settings let the network take no step. Check the trainer.limit_* keys."
            )
        model = _calibrated(
            data, settings, module.network.cpu().float(), module.best["step"] or module.global_step
        )
    if not settings.update:
        return model
    steps = max(1, round(settings.update * model.steps))
    return train_on(model, data.dataset, data.split.validation, data.fit_end, steps, trainer, data.seed[0])


def mode_loss(data: IMFDataModule, settings: ModelSettings, trainer: Mapping[str, Any], mode: int) -> float:
    """Under strategy=per_mode: trains one mode's network alone, and gives its least validation loss."""
    return _trained(data, settings, trainer, only_mode=mode).best["loss"]


def _trained(
    data: IMFDataModule,
    settings: ModelSettings,
    trainer: Mapping[str, Any],
    checkpoints: Path | None = None,
    only_mode: int | None = None,
) -> ForecastModule:
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(data.seed[0])
        module = ForecastModule(data.shape, settings.flat())
        module.only_mode = only_mode
        if settings.init is not None:
            batch = data.dataset.examples(spaced_sample(data.pools[0], INIT_ORIGINS))
            search_weights(module.network, batch, settings.init, data.seed[0])
        train(module, data, trainer, "Training", checkpoints)
    return module


def _calibrated(
    data: IMFDataModule, settings: ModelSettings, learner: Network | Regressor, steps: int
) -> FittedModel:
    """The spread's shape is learned on training forecasts, so that validation's can calibrate its size."""
    dataset, timeline, (operating, anywhere) = data.dataset, data.dataset.timeline, data.pools
    ridge = Ridge.fit(timeline, operating)
    kernel = Kernel.fit(timeline, operating) if settings.blend and timeline.task.every == "day" else None
    seen = spaced_sample(operating, SPREAD_ORIGINS)
    ask = partial(member_forecasts, learner, ridge, kernel, dataset, "Calibrating")
    training, held_out = ask(seen), ask(data.validation)
    actual = actual_load(timeline, data.validation)
    weights = {"network": 1.0, "ridge": 0.0}
    if settings.blend:
        trust = {"network": 0.5 if len(operating) < FEW_FORECASTS else 1.0}
        weights = blend_weights(actual, held_out, CAUTION[timeline.task.every], trust)
    spread = Spread.fit(timeline, seen, blend(weights, training), training["network"] - training["ridge"])
    forecast = blend(weights, held_out)
    forecast += correction(
        dataset, data.validation, settings.correct_days, lambda at: blend(weights, ask(at))
    )
    expected = spread.at(timeline, data.validation, forecast, held_out["network"] - held_out["ridge"])
    return FittedModel(
        preprocessor=dataset.preprocessor,
        settings=settings,
        network=learner,
        ridge=ridge,
        kernel=kernel,
        weights=weights,
        spread=spread,
        misses=relative_misses(timeline, data.validation, {"forecast": forecast, "spread": expected}),
        validation={"actual": actual, "forecast": forecast, **held_out},
        steps=steps,
        trained_until=data.fit_end.isoformat(),
        trained_rows=len(anywhere),
    )
