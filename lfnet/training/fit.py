"""A whole fit: train, choose on validation, then update with the validation span."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import torch

from lfnet.baselines.ridge import Ridge
from lfnet.data.windows import actual_load
from lfnet.models.feed import Feed
from lfnet.models.fitted import FittedModel, network_forecast
from lfnet.models.settings import ModelSettings
from lfnet.scoring.errors import blend_weight
from lfnet.training.datamodule import FeedDataModule, IMFDataModule
from lfnet.training.loop import train
from lfnet.training.module import ForecastModule

UPDATE_RATE = 0.2  # of training's peak rate
DEVICE_ARGUMENTS = (
    "accelerator",
    "devices",
    "strategy",
    "precision",
    "deterministic",
    "gradient_clip_val",
    "gradient_clip_algorithm",
    "logger",
    "log_every_n_steps",
    "enable_progress_bar",
)


def fit_model(
    data: IMFDataModule, settings: ModelSettings, trainer: Mapping[str, Any], checkpoints: Path | None = None
) -> FittedModel:
    feed, timeline = data.feed, data.feed.timeline
    with torch.random.fork_rng(devices=[]):
        module = _new_module(data, settings)
        train(module, data, trainer, "Training", checkpoints)
        ridge = Ridge.fit(timeline, data.pools[0])
        validation = {
            "actual": actual_load(timeline, data.validation),
            "network": network_forecast(module.network, feed, data.validation, "Validating"),
            "ridge": ridge.forecast(timeline, data.validation),
        }
        weight = blend_weight(*validation.values()) if settings.blend else 1.0
        steps, until = module.best["step"] or module.global_step, data.fit_end.isoformat()
        model = FittedModel(
            feed.pipeline, settings, module.network.cpu(), ridge, weight, steps, until, validation
        )
        if not settings.update:
            return model
        known = timeline.origins(feed.pipeline.history, None, data.fit_end)
        recent = known[~np.isin(known, data.pools[1])]
        return update_model(model, feed, known, recent, trainer, data.seed[0])


def mode_loss(data: IMFDataModule, settings: ModelSettings, trainer: Mapping[str, Any], mode: int) -> float:
    """Under strategy=per_mode: trains one mode's network alone, and gives its least validation loss."""
    with torch.random.fork_rng(devices=[]):
        module = _new_module(data, settings)
        module.only_mode = mode
        train(module, data, trainer, f"Training mode {mode}")
    return module.best["loss"]


def _new_module(data: IMFDataModule, settings: ModelSettings) -> ForecastModule:
    torch.manual_seed(data.seed[0])
    return ForecastModule(data.shape, settings.flat())


def update_model(
    model: FittedModel,
    feed: Feed,
    known: np.ndarray,
    recent: np.ndarray,
    trainer: Mapping[str, Any],
    seed: int,
) -> FittedModel:
    """Refits the ridge on the `known` origins and trains briefly, the `recent` ones counting most."""
    settings, timeline = model.settings, feed.timeline
    module = ForecastModule(feed.shape, settings.flat())
    module.network.load_state_dict(model.network.state_dict())
    module.stage, module.rate = "update", UPDATE_RATE
    operating = known[timeline.is_operating(known)]
    pools = [operating, known, recent]
    arguments = {key: trainer[key] for key in DEVICE_ARGUMENTS if key in trainer}
    arguments |= {"max_steps": max(1, round(settings.update * model.steps)), "limit_val_batches": 0}
    train(module, FeedDataModule(feed, pools, settings.batch_size, [seed, 1]), arguments, "Updating")
    return replace(model, network=module.network.cpu(), ridge=Ridge.fit(timeline, operating))
