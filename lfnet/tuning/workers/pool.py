"""Where trials and a grid's runs are computed: in this process, or on Dask workers."""

import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Protocol

from lfnet.errors import LfnetError, require_whole
from lfnet.tuning.extras import require_extra
from lfnet.tuning.workers.failures import result_of


class Workers(Protocol):
    size: int

    def submit(self, ticket: int, task: Callable[[], Any]) -> None: ...

    def finished(self) -> tuple[int, Any]:
        """Waits for one task. Gives its ticket, and its result or the exception that ended it."""


class ThisProcess:
    size = 1

    def __init__(self) -> None:
        self._waiting: list[tuple[int, Callable[[], Any]]] = []

    def submit(self, ticket: int, task: Callable[[], Any]) -> None:
        self._waiting.append((ticket, task))

    def finished(self) -> tuple[int, Any]:
        ticket, task = self._waiting.pop(0)
        return ticket, result_of(task)


def check_workers(count: int | None, scheduler: str | None) -> None:
    if count is not None:
        require_whole("search.workers", count)
    if scheduler is not None:
        if not re.fullmatch(r"(\w+://)?[^/\s]+:\d+", str(scheduler)):
            raise LfnetError(f"search.scheduler={scheduler} is no address. Write it as tcp://HOST:8786.")
        require_extra("cluster", "search.scheduler")
    elif count is not None and count > 1:
        require_extra("cluster", f"search.workers={count}")


def visible_gpus(trainer: Mapping[str, Any]) -> list[str]:
    """As `CUDA_VISIBLE_DEVICES` would name each."""
    if trainer.get("accelerator") not in (None, "auto", "gpu", "cuda"):
        return []
    import torch

    count = torch.cuda.device_count()
    listed = os.environ.get("CUDA_VISIBLE_DEVICES")
    names = list(map(str, range(count))) if listed is None else listed.replace(" ", "").split(",")
    return names[:count]


def on_one_device(trainer: Mapping[str, Any]) -> bool:
    return str(trainer.get("devices") or 1) == "1"


def check_devices(count: int | None, scheduler: str | None, trainer: Mapping[str, Any]) -> None:
    if not on_one_device(trainer) and (scheduler is not None or (count or 1) > 1):
        raise LfnetError("Each worker trains on one device. Drop trainer.devices, or set search.workers=1.")


@contextmanager
def started(count: int | None, scheduler: str | None, trainer: Mapping[str, Any]) -> Iterator[Workers]:
    """By default one worker a GPU. One worker is this process, and needs no Dask."""
    check_workers(count, scheduler)
    check_devices(count, scheduler, trainer)
    gpus = visible_gpus(trainer) if scheduler is None and on_one_device(trainer) else []
    size = count or len(gpus)
    if scheduler is None and size <= 1:
        yield ThisProcess()
        return
    require_extra("cluster", "Using each GPU (search.workers=1 uses one)")
    from lfnet.tuning.workers import cluster

    with cluster.local(size, gpus) if scheduler is None else cluster.existing(scheduler, count) as workers:
        yield workers
