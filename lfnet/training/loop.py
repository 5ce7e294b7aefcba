"""Runs Lightning's Trainer: quietly, resumably, and with errors that a user can act on."""

import inspect
import logging
import pickle
import re
import signal
import threading
import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import torch
from lightning import Callback, Trainer
from lightning.pytorch.callbacks import ModelCheckpoint
from lightning.pytorch.utilities.exceptions import MisconfigurationException, SIGTERMException
from torch.multiprocessing import ProcessRaisedException

from lfnet.errors import LfnetError, require_whole, unknown, warn
from lfnet.progress import progress_shown
from lfnet.training.callbacks import (
    LIGHTNING_LOGGERS,
    LatestCheckpoint,
    QuietRanks,
    SeedEachEpoch,
    StepBar,
    silence_lightning,
)
from lfnet.training.datamodule import WindowDataModule
from lfnet.training.module import ForecastModule
from lfnet.training.rewinding import rewound

FEWEST_STEPS, MOST_STEPS = 1000, 3000  # by default
CHECKPOINT = "last.ckpt"


def train(
    module: ForecastModule,
    data: WindowDataModule,
    arguments: Mapping[str, Any],
    description: str,
    checkpoints: Path | None = None,
) -> None:
    """`arguments` are the Trainer's. With `checkpoints`, training goes on from the one in that folder."""
    settings = trainer_settings(arguments)
    if not _limits(settings):  # a step for each training forecast: with more, it learns them by heart
        settings["max_steps"] = min(max(len(data.strata[0]), FEWEST_STEPS), MOST_STEPS)
    users = settings.pop("callbacks", [])
    callbacks = [*users, SeedEachEpoch(), QuietRanks()]
    if settings.pop("enable_progress_bar", True) and progress_shown():
        callbacks.append(StepBar(description))
    resume = None
    if settings.pop("enable_checkpointing", True) and checkpoints is not None:
        callbacks.append(LatestCheckpoint(checkpoints / CHECKPOINT))
        resume = _resumable(checkpoints / CHECKPOINT, module)
    saves = any(isinstance(callback, ModelCheckpoint) for callback in callbacks)
    with _quiet(), ExitStack() as stack:
        for callback in users:
            stack.enter_context(rewound(callback))
        try:
            trainer = Trainer(
                **settings, callbacks=callbacks, enable_progress_bar=False, enable_checkpointing=saves
            )
        except (MisconfigurationException, ValueError, TypeError, RuntimeError, ImportError) as error:
            raise LfnetError(f"Lightning refuses the trainer settings: {error}") from error
        with _own_errors(trainer), module.network.threads():
            trainer.fit(module, datamodule=data, ckpt_path=resume, weights_only=True)


def trainer_settings(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """The user's arguments, checked, over lfnet's defaults."""
    accepted = inspect.signature(Trainer).parameters
    if stray := [key for key in arguments if key not in accepted]:
        raise unknown("trainer argument", stray[0], accepted)
    defaults = {"devices": 1, "logger": False, "enable_model_summary": False, "num_sanity_val_steps": 0}
    settings = defaults | {key: value for key, value in arguments.items() if value is not None}
    for key in _limits(settings):
        require_whole(f"trainer.{key}", settings[key])
    callbacks = settings.get("callbacks", [])
    if not isinstance(callbacks, list | tuple) or not all(isinstance(one, Callback) for one in callbacks):
        raise LfnetError("trainer.callbacks takes a list of Lightning callbacks, which only Python can give.")
    # Plain DDP starts the whole script again for each rank. Spawned ranks only train, and leave every file
    # but the checkpoint and the events to this process.
    if settings.get("strategy", "auto") in ("auto", "ddp") and _several(settings["devices"]):
        settings["strategy"] = "ddp_spawn"
    return settings


def _limits(settings: Mapping[str, Any]) -> list[str]:
    return [key for key in ("max_steps", "max_epochs") if settings.get(key, -1) != -1]


def _several(devices: Any) -> bool:
    if devices in ("auto", -1, "-1"):
        return torch.cuda.device_count() > 1
    return len(devices) > 1 if isinstance(devices, list | tuple) else str(devices) != "1"


def _resumable(checkpoint: Path, module: ForecastModule) -> Path | None:
    if not checkpoint.exists():
        return None
    try:
        stored = torch.load(checkpoint, map_location="cpu", weights_only=True)["state_dict"]
    except (
        RuntimeError,
        OSError,
        EOFError,
        KeyError,
        IndexError,
        TypeError,
        ValueError,
        pickle.UnpicklingError,
    ) as error:
        raise LfnetError(
            f"The checkpoint {checkpoint} is damaged. Delete it to train from the start."
        ) from error
    if _shapes(stored) != _shapes(module.state_dict()):
        warn(f"{checkpoint} is of another network, such as an earlier lfnet's, so training starts again.")
        return None
    return checkpoint


def _shapes(state: Mapping[str, Any]) -> dict[str, torch.Size]:
    return {name: value.shape for name, value in state.items() if isinstance(value, torch.Tensor)}


@contextmanager
def _quiet() -> Iterator[None]:
    loggers = [logging.getLogger(name) for name in LIGHTNING_LOGGERS]
    levels = [logger.level for logger in loggers]
    try:
        with warnings.catch_warnings():
            silence_lightning()
            yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


@contextmanager
def _own_errors(trainer: Trainer) -> Iterator[None]:
    on_interrupt = signal.getsignal(signal.SIGINT)
    try:
        yield
    except SystemExit as stop:  # Lightning answers Ctrl-C and SIGTERM by exiting, the latter with success
        if not trainer.interrupted and not isinstance(stop, SIGTERMException):
            raise
        if threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGINT, on_interrupt)
        raise KeyboardInterrupt from None
    except MisconfigurationException as error:
        raise LfnetError(f"Lightning refuses the trainer settings: {error}") from error
    except ValueError as error:
        if "val_check_interval" not in str(error):
            raise
        raise LfnetError(f"Lightning refuses the trainer settings: {error}") from error
    except ProcessRaisedException as error:
        if message := re.search(r"LfnetError: (.+)", str(error)):
            raise LfnetError(message[1]) from error
        raise
