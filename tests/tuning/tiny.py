"""Jobs that train in a moment, and callbacks that act inside a trial. Workers import this file too."""

import os
import signal
import sys
from pathlib import Path

import pandas as pd
from lightning import Callback

from lfnet.job import Job

ROOT = Path(__file__).resolve().parents[2]
TRAIN = [sys.executable, str(ROOT / "train.py")]
TINY = ["data=synthetic", "data.end=2021-02-09", "decomp=none", "trainer.max_steps=3", "model.batch_size=8"]
RATES = {"model.lr": {"low": 0.001, "high": 0.05, "log": True}}


def tiny_job(**changes):
    """The same as TINY, but without the blend, in which the ridge would outweigh so short a training."""
    settings = {
        "data": {"name": "synthetic", "end": "2021-02-09"},
        "decomp": "none",
        "model": {"name": "lstm", "batch_size": 8, "blend": False},
        "trainer": {"max_steps": 3},
    }
    return Job(**settings | changes)


def calling(callback, **changes):
    return tiny_job(trainer={"max_steps": 3, "callbacks": [callback]}, **changes)


def scored(folder):
    return pd.read_csv(Path(folder, "trials.csv")).drop(columns=["seconds", "note"])


class Diary(Callback):
    """Writes a line for each training, and is interrupted at the start of the one numbered `stop_at`."""

    def __init__(self, file, stop_at=None):
        self.file, self.stop_at = file, stop_at

    def on_train_start(self, trainer, module):
        with self.file.open("a") as lines:
            print(module.settings.lr, os.getpid(), len(trainer.datamodule.validation), file=lines)
        if len(self.lines()) == self.stop_at:
            raise KeyboardInterrupt

    def lines(self):
        return [line.split() for line in self.file.read_text().splitlines()] if self.file.exists() else []


class KillOnce(Callback):
    def __init__(self, marker, lr):
        self.marker, self.lr = marker, lr

    def on_train_batch_end(self, trainer, module, *_):
        if module.settings.lr == self.lr and not self.marker.exists():
            self.marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)


class FailAbove(Callback):
    def __init__(self, lr):
        self.lr = lr

    def on_train_start(self, trainer, module):
        if module.settings.lr > self.lr:
            raise OverflowError("too large")
