"""Workers that are only names and do their tasks in this process, and faults for real ones."""

import sys
from contextlib import nullcontext
from unittest.mock import Mock

from lfnet.errors import DeviceError
from lfnet.tuning.workers.dispatch import Dispatcher, Ended
from lfnet.tuning.workers.failures import result_of

FULL = DeviceError("The device ran out of memory.")


class FakeCrew:
    """`fault(worker, task)` may give an `Ended` in place of the task's. As on a GPU, a failure comes back first."""

    def __init__(self, names, fault=lambda worker, task: None):
        self.names, self.fault = list(names), fault
        self.busy, self.started, self.most_at_once = [], [], 0

    def present(self):
        return self.names

    def start(self, worker, task):
        assert worker in self.names
        assert worker not in [ended.worker for ended in self.busy]
        self.started.append(worker)
        assert len(self.started) < 1000
        if failure := self.fault(worker, task):
            self.busy.insert(0, failure)
        else:
            self.busy.append(Ended(worker, result_of(task)))
        self.most_at_once = max(self.most_at_once, len(self.busy))

    def wait(self):
        return self.busy.pop(0) if self.busy else None


def full(*workers):
    return lambda worker, task: Ended(worker, FULL) if worker in workers else None


def run_out_of_memory():
    """From now on, in this process."""
    import lightning
    import torch

    lightning.Trainer.fit = Mock(side_effect=torch.OutOfMemoryError("CUDA out of memory."))


def lose_the_gpu():
    error = RuntimeError("CUDA error: uncorrectable ECC error encountered")
    sys.modules["torch"] = Mock(OutOfMemoryError=MemoryError, **{"cuda.synchronize.side_effect": error})
    raise error


def use(monkeypatch, crew):
    """For the searches and grids that follow."""
    monkeypatch.setattr(
        "lfnet.tuning.workers.pool.started", lambda *_: nullcontext(Dispatcher(crew, len(crew.names)))
    )
    return crew
