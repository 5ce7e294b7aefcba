"""Runs Lightning's Trainer: quietly, resumably, and with errors that a user can act on."""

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
from lightning import Trainer
from lightning.pytorch.callbacks import DeviceStatsMonitor, LearningRateMonitor, ModelCheckpoint, ProgressBar
from lightning.pytorch.utilities.exceptions import MisconfigurationException, SIGTERMException
from torch.multiprocessing import ProcessRaisedException

from lfnet.devices import choose_devices, device_failure
from lfnet.errors import DeviceError, LfnetError, warn
from lfnet.logs import logging_only
from lfnet.progress import progress_shown
from lfnet.training.callbacks import (
    LIGHTNING_LOGGERS,
    LatestCheckpoint,
    NewRanks,
    SeedEachEpoch,
    StepBar,
    silence_lightning,
)
from lfnet.training.datamodule import WindowDataModule
from lfnet.training.isolation import outside_any_job, torch_as_it_was
from lfnet.training.module import ForecastModule
from lfnet.training.rewinding import rewound
from lfnet.training.settings import FIND_UNUSED, limits, placed, trainer_settings

FEWEST_STEPS, MOST_STEPS = 1000, 3000  # by default
CHECKPOINT = "last.ckpt"
MONITORS = (LearningRateMonitor, DeviceStatsMonitor)


def train(
    module: ForecastModule,
    data: WindowDataModule,
    arguments: Mapping[str, Any],
    description: str,
    checkpoints: Path | None = None,
) -> None:
    """`arguments` are the Trainer's. With `checkpoints`, training goes on from the one in that folder."""
    settings = trainer_settings(arguments)
    devices = choose_devices(settings)
    on_cpu = devices.accelerator == "cpu"
    if not limits(settings):  # a step for each training forecast: with more, it learns them by heart
        settings["max_steps"] = min(max(len(data.strata[0]), FEWEST_STEPS), MOST_STEPS)
    # Trials and refits are not logged, and these would refuse to train there.
    users = [one for one in settings.pop("callbacks") if settings["logger"] or not isinstance(one, MONITORS)]
    has_bar = any(isinstance(callback, ProgressBar) for callback in users)
    callbacks = [*users, SeedEachEpoch(), NewRanks(on_cpu)]
    if settings.pop("enable_progress_bar", True) and progress_shown() and not has_bar:
        callbacks.append(StepBar(description))
    resume = None
    if settings.pop("enable_checkpointing", True) and checkpoints is not None:
        callbacks.append(LatestCheckpoint(checkpoints / CHECKPOINT))
        resume = _resumable(checkpoints / CHECKPOINT, module)
    saves = any(isinstance(callback, ModelCheckpoint) for callback in callbacks)
    with quietly(), torch_as_it_was(on_cpu), outside_any_job(settings), ExitStack() as stack:
        for callback in users:
            stack.enter_context(rewound(callback))
        try:
            trainer = Trainer(
                **placed(settings, devices),
                callbacks=callbacks,
                enable_progress_bar=has_bar,
                enable_checkpointing=saves,
            )
        except (MisconfigurationException, ValueError, TypeError, RuntimeError, ImportError) as error:
            raise _refused(error) from error
        with _own_errors(trainer), module.network.threads():
            trainer.fit(module, datamodule=data, ckpt_path=resume, weights_only=True)


def _refused(error: Exception) -> LfnetError:
    return LfnetError(f"Lightning refuses the trainer settings: {error}")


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
def quietly() -> Iterator[None]:
    with logging_only(logging.ERROR, *LIGHTNING_LOGGERS), warnings.catch_warnings():
        silence_lightning()
        yield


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
        raise _refused(error) from error
    except ValueError as error:
        if "val_check_interval" not in str(error):
            raise
        raise _refused(error) from error
    except ProcessRaisedException as error:
        if message := re.search(r"(Lfnet|Device)Error: (.+)", str(error)):
            raise (LfnetError if message[1] == "Lfnet" else DeviceError)(message[2]) from error
        if "find_unused_parameters" in str(error):
            raise LfnetError(
                "The network has weights that it does not use, which DDP must be told. "
                f"Add trainer.strategy={FIND_UNUSED}."
            ) from error
        raised = re.findall(r"^[\w.]+Error: (.+)", str(error), re.MULTILINE)
        if raised and (failure := device_failure(RuntimeError(raised[-1]))):
            raise failure from error
        raise
    except RuntimeError as error:
        if failure := device_failure(error):
            raise failure from error
        if "Early stopping conditioned on" in str(error):
            raise LfnetError(
                "EarlyStopping monitors a value that is not logged. Give it monitor=validation/loss."
            ) from error
        raise
