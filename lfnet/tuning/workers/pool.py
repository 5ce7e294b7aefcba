"""Where trials and a grid's runs are computed: in this process, or on Dask workers."""

import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Protocol

from lfnet.devices import asked_devices
from lfnet.errors import DeviceError, LfnetError, require_whole
from lfnet.tuning.extras import require_extra
from lfnet.tuning.workers.failures import LostGpuError, release_gpu, result_of


class Workers(Protocol):
    size: int
    is_local: bool  # they are other processes of this machine, and see its files

    def submit(self, ticket: int, task: Callable[[], Any]) -> None: ...

    def finished(self) -> tuple[int, Any]:
        """Waits for one task. Gives its ticket, and its result or the exception that ended it.

        That is a `DeviceError` only if no worker could do the task.
        """


class ThisProcess:
    size = 1
    is_local = False

    def __init__(self) -> None:
        self._waiting: list[tuple[int, Callable[[], Any]]] = []
        self._lost_gpu: Exception | None = None

    def submit(self, ticket: int, task: Callable[[], Any]) -> None:
        self._waiting.append((ticket, task))

    def finished(self) -> tuple[int, Any]:
        if self._lost_gpu:
            raise LfnetError(
                "After an error this process cannot use its GPU again. What has finished is kept, so run the "
                f"same command again. The error: {self._lost_gpu}"
            )
        ticket, task = self._waiting.pop(0)
        result = result_of(task)
        if isinstance(result, Exception) and not release_gpu():
            self._lost_gpu = result
            if isinstance(result, DeviceError):
                result = LostGpuError(str(result))
        return ticket, result


def check_address(address: object, given_as: str) -> None:
    if not re.fullmatch(r"(\w+://)?[^/\s]+:\d+", str(address)):
        raise LfnetError(f"{given_as} is no address. Write it as tcp://HOST:8786.")


def check_workers(count: int | None, scheduler: str | None, prefix: str = "search.") -> None:
    """The user writes the two settings with that `prefix`."""
    if count is not None:
        require_whole(f"{prefix}workers", count)
    if scheduler is not None:
        check_address(scheduler, f"{prefix}scheduler={scheduler}")
        require_extra("cluster", f"{prefix}scheduler")
    elif count is not None and count > 1:
        require_extra("cluster", f"{prefix}workers={count}")


def visible_gpus(trainer: Mapping[str, Any]) -> list[str]:
    """As `CUDA_VISIBLE_DEVICES` would name each. Torch counts them without starting CUDA."""
    if trainer.get("accelerator") not in (None, "auto", "gpu", "cuda"):
        return []
    import torch

    count = torch.cuda.device_count()
    listed = os.environ.get("CUDA_VISIBLE_DEVICES")
    names = list(map(str, range(count))) if listed is None else listed.replace(" ", "").split(",")
    return names[:count]


def on_one_device(trainer: Mapping[str, Any]) -> bool:
    asked = asked_devices(trainer)
    return (len(asked) if isinstance(asked, list) else asked) == 1


def check_devices(count: int | None, scheduler: str | None, trainer: Mapping[str, Any]) -> None:
    if not on_one_device(trainer) and (scheduler is not None or (count or 1) > 1):
        raise LfnetError("Each worker trains on one device. Drop trainer.devices, or set search.workers=1.")
    if not isinstance(named := asked_devices(trainer), list):
        return
    if scheduler is not None:
        raise LfnetError(
            f"trainer.devices={named} names a GPU, but a scheduler's workers have their own. Drop it, and start "
            f"them with CUDA_VISIBLE_DEVICES={named[0]} lfnet worker {scheduler}."
        )
    if trainer.get("accelerator") != "mps" and max(named) >= (counted := len(visible_gpus(trainer))):
        raise LfnetError(
            f"trainer.devices={named} asks for cuda:{max(named)}, and the trainer has {counted} GPUs. Count from "
            "0, and check trainer.accelerator and CUDA_VISIBLE_DEVICES."
        )


@contextmanager
def started(count: int | None, scheduler: str | None, trainer: Mapping[str, Any]) -> Iterator[Workers]:
    """By default one worker a GPU. One worker is this process, and needs no Dask."""
    check_workers(count, scheduler)
    check_devices(count, scheduler, trainer)
    # Workers that share the GPU of `devices=[2]` are not pinned: they would then know it as number 0.
    deals_gpus = scheduler is None and count != 1 and asked_devices(trainer) == 1
    gpus = visible_gpus(trainer) if deals_gpus else []
    size = count or len(gpus)
    if scheduler is None and size <= 1:
        yield ThisProcess()
        return
    require_extra("cluster", "Using each GPU (search.workers=1 uses one)")
    from lfnet.tuning.workers import cluster

    with cluster.local(size, gpus) if scheduler is None else cluster.existing(scheduler, count) as workers:
        yield workers
