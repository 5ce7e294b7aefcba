"""Callbacks of lfnet's own Trainer: repeatable dropout, checkpoints, and one progress bar for a whole fit."""

import logging
import os
import time
import warnings
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import torch
from lightning import Callback, LightningModule, Trainer
from lightning.pytorch.callbacks import ModelCheckpoint

from lfnet.progress import progress_bar

CHECKPOINT_STEPS = 200
BAR_SECONDS = 0.2
LIGHTNING_LOGGERS = ("lightning", "lightning.pytorch", "lightning.fabric")


class SeedEachEpoch(Callback):
    """Makes dropout the same in a resumed run as in an unbroken one, and seeds spawned processes."""

    def on_train_epoch_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        entropy = trainer.datamodule.epoch_seed()  # type: ignore[attr-defined]
        torch.manual_seed(int(np.random.SeedSequence(entropy).generate_state(1)[0]))


class NewRanks(Callback):
    """A spawned process receives this before it joins the others, so before Lightning has said or done anything."""

    def __init__(self, on_cpu: bool) -> None:
        self.on_cpu = on_cpu

    def __reduce__(self) -> tuple[Any, ...]:
        return _received, (self.on_cpu, os.getpid())


def _received(on_cpu: bool, sender: int) -> NewRanks:
    if os.getpid() != sender:
        silence_lightning()
        if on_cpu:
            os.environ["CUDA_VISIBLE_DEVICES"] = "-1"
    return NewRanks(on_cpu)


def silence_lightning() -> None:
    """Its advice is about a Trainer that the user did not write."""
    for name in LIGHTNING_LOGGERS:
        logging.getLogger(name).setLevel(logging.ERROR)
    warnings.filterwarnings("ignore", module=r"lightning\.")


class LatestCheckpoint(ModelCheckpoint):
    """Keeps one file, written between epochs: every few hundred steps, and after the last."""

    def __init__(self, path: Path) -> None:
        super().__init__(path.parent, save_top_k=0)
        self.path = path
        self._saved_at = 0

    def on_train_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        step = trainer.global_step
        if step >= min(self._saved_at + CHECKPOINT_STEPS, trainer.estimated_stepping_batches):
            trainer.save_checkpoint(self.path)
            self._saved_at = step


class StepBar(Callback):
    def __init__(self, description: str) -> None:
        self.description = description
        self._open = ExitStack()
        self._shown, self._due = 0, 0.0

    def on_train_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if trainer.is_global_zero:
            total = int(trainer.estimated_stepping_batches)
            self._advance = self._open.enter_context(progress_bar(self.description, total))

    def on_train_batch_end(self, trainer: Trainer, *_: Any, **__: Any) -> None:
        if trainer.is_global_zero and time.monotonic() > self._due:
            self._show(trainer)

    def on_train_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if trainer.is_global_zero:
            loss = trainer.callback_metrics.get("validation/loss")
            self._show(trainer, None if loss is None else f"validation {loss:.4f}")

    def on_train_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self.on_train_epoch_end(trainer, pl_module)  # the module validates last
        self._open.close()

    def on_exception(self, *_: Any, **__: Any) -> None:
        self._open.close()

    def _show(self, trainer: Trainer, note: str | None = None) -> None:
        self._advance(trainer.global_step - self._shown, note)
        self._shown, self._due = trainer.global_step, time.monotonic() + BAR_SECONDS
