"""A network from its first weights to its best, and on from there with new days."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import torch

from lfnet.data.timeline import spaced_sample
from lfnet.errors import LfnetError
from lfnet.models.network import Network
from lfnet.models.settings import ModelSettings
from lfnet.training.batches import batch_at
from lfnet.training.datamodule import WindowDataModule
from lfnet.training.initial_weights import search_weights
from lfnet.training.loop import train
from lfnet.training.module import ForecastModule
from lfnet.training.window_store import release_stores

INIT_ORIGINS = 512
UPDATE_ARGUMENTS = (  # those of the Trainer that an update shares with training
    *("accelerator", "devices", "strategy", "num_nodes", "plugins", "precision", "deterministic"),
    *("gradient_clip_val", "gradient_clip_algorithm", "logger", "log_every_n_steps", "enable_progress_bar"),
)


def trained(
    data: WindowDataModule,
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
            batch = batch_at(data.dataset, spaced_sample(data.strata[0], INIT_ORIGINS))
            search_weights(module.network, batch, settings.init, data.seed[0])
        train(module, data, trainer, "Training", checkpoints)
    if not module.best["step"]:
        raise LfnetError("The trainer settings let the network take no step. Check the trainer.limit_* keys.")
    return module


def fine_tuned(
    network: Network,
    data: WindowDataModule,
    settings: ModelSettings,
    trainer: Mapping[str, Any],
    steps: int,
    rate: float,
) -> Network:
    arguments = {key: trainer[key] for key in UPDATE_ARGUMENTS if key in trainer}
    with torch.random.fork_rng(devices=[]):
        module = ForecastModule(data.shape, settings.flat())
        module.network.load_state_dict(network.state_dict())
        module.stage, module.rate = "update", rate
        train(module, data, arguments | {"max_steps": steps, "limit_val_batches": 0}, "Updating")
    release_stores(data.dataset)
    return module.network.cpu().float()
