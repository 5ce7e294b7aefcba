"""Brings a fitted model up to date: the regressions are fitted again, and the network trains on briefly."""

import copy
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import torch

from lfnet.data.dataset import WindowDataset
from lfnet.data.series import by_series, end_of
from lfnet.data.serving import check_history
from lfnet.data.splits import moment
from lfnet.data.timeline import Timeline
from lfnet.data.windows import actual_load
from lfnet.ensemble.ensemble import FittedModel, Forecasts
from lfnet.errors import warn
from lfnet.members.kernel import Kernel
from lfnet.members.ridge import Ridge
from lfnet.models.network import Network
from lfnet.models.regressors import Regressor
from lfnet.models.settings import ModelSettings
from lfnet.training.datamodule import WindowDataModule
from lfnet.training.loop import train
from lfnet.training.module import ForecastModule

RATE = 0.2  # of training's peak rate
RECENT = pd.Timedelta(days=60)  # so many new days earn a whole update; fewer share the stress with older ones
SHORTEST_UPDATE = 10  # steps
ENOUGH_ROWS = 0.5  # of those that the model was trained on, for the regressions to be fitted again
CALIBRATION_DAYS = 365
DEVICE_ARGUMENTS = (
    *("accelerator", "devices", "strategy", "precision", "deterministic"),
    *("gradient_clip_val", "gradient_clip_algorithm", "logger", "log_every_n_steps", "enable_progress_bar"),
)


def train_on(
    model: FittedModel,
    dataset: WindowDataset,
    since: pd.Timestamp,
    until: pd.Timestamp,
    steps: int,
    trainer: Mapping[str, Any],
    seed: int,
) -> FittedModel:
    """Trains on all before `until`, a third of each batch from `since` on."""
    timeline, history = dataset.timeline, dataset.preprocessor.history
    known = timeline.origins(history, None, until)
    operating = known[timeline.is_scheduled(known)]
    enough = len(known) >= ENOUGH_ROWS * model.trained_rows
    network = copy.copy(model.network) if isinstance(model.network, Regressor) else model.network
    if not isinstance(network, Regressor):
        pools = [operating, known, timeline.origins(history, since, until)]
        data = WindowDataModule(dataset, pools, model.settings.batch_size, [seed, len(known)])
        network = _fine_tuned(network, model.settings, data, steps, trainer)
    elif enough:
        network.fit(dataset, operating, seed)
    model = replace(model, network=network, trained_until=until.isoformat())
    if not enough:
        warn(
            "The data is much shorter than the model's training data, so its ridge stays, and any "
            "kernel. Give the whole history."
        )
        return model
    kernel = Kernel.fit(timeline, operating) if model.kernel else None
    return replace(model, ridge=Ridge.fit(timeline, operating), kernel=kernel, trained_rows=len(known))


def _fine_tuned(
    network: Network, settings: ModelSettings, data: WindowDataModule, steps: int, trainer: Mapping[str, Any]
) -> Network:
    arguments = {key: trainer[key] for key in DEVICE_ARGUMENTS if key in trainer}
    with torch.random.fork_rng(devices=[]):
        module = ForecastModule(data.shape, settings.flat())
        module.network.load_state_dict(network.state_dict())
        module.stage, module.rate = "update", RATE
        train(module, data, arguments | {"max_steps": steps, "limit_val_batches": 0}, "Updating")
    return module.network.cpu().float()


def update_model(
    model: FittedModel, frame: pd.DataFrame, trainer: Mapping[str, Any], seed: int
) -> FittedModel:
    """The errors on the days that the model has not seen join its calibration; then it learns from them."""
    preprocessor, task, frames = model.preprocessor, model.preprocessor.task, by_series(frame)
    check_history(preprocessor, frames)
    timeline, until = preprocessor.timeline(frames), end_of(frame, task.step)
    seen = moment("the end of training", model.trained_until, frame.index)
    # A horizon that began before the model's last load but ended after it is new, too.
    since = seen - (task.gap + task.horizon - 1) * task.step
    new = timeline.scheduled_origins(preprocessor.history, since, until)
    if len(new):  # half a day stays for next time, so that every hour of it can still calibrate
        until = timeline.index[timeline.horizon_rows(new)[0][:, -1]].max() + task.step
    if until <= seen or not len(new):
        warn(
            f"The model knows the load before {seen}, and the data has no whole horizon beyond: it stays as it is."
        )
        return model
    dataset = WindowDataset(preprocessor, timeline)
    forecasts = model.forecast(dataset, new, "Calibrating")
    known = (timeline.index[timeline.horizon_rows(new)[0].ravel()] < seen).reshape(len(new), -1)
    fresh = relative_misses(
        timeline, new, forecasts | {"spread": np.where(known, np.nan, forecasts["spread"])}
    )
    a_year = CALIBRATION_DAYS * (task.day if task.every == "step" else 1) * task.horizon * len(timeline.names)
    model = replace(model, misses=np.concatenate([model.misses, fresh])[-a_year:])
    share = min(1.0, (until - seen) / RECENT) * min(1.0, len(timeline.load) / model.trained_rows)
    steps = max(SHORTEST_UPDATE, round(share * model.settings.update * model.steps))
    return train_on(model, dataset, min(seen, until - RECENT), until, steps, trainer, seed)


def relative_misses(timeline: Timeline, origins: np.ndarray, forecasts: Forecasts) -> np.ndarray:
    misses = np.abs(actual_load(timeline, origins) - forecasts["forecast"]) / forecasts["spread"]
    misses = misses[np.argsort(timeline.index[origins], kind="stable")]
    return misses[~np.isnan(misses)].astype(np.float32)
