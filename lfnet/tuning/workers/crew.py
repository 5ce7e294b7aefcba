"""A Dask cluster's workers, each addressed on its own. Dask itself would feed the worker that fails fastest."""

import os
import threading
import warnings
from asyncio import CancelledError
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from typing import Any

from distributed import Client, Future, KilledWorker
from distributed.protocol import pickle

from lfnet.errors import DeviceError, LfnetError, noting, warn
from lfnet.plugins import with_parts
from lfnet.tuning.workers.dispatch import Ended
from lfnet.tuning.workers.failures import error_line, release_gpu, result_of
from lfnet.tuning.workers.nannies import RESTARTS

LOOK_SECONDS = 0.5  # between looks for workers that have come or gone
FETCH_SECONDS = 60  # a result is lost if its worker dies just after the task
DIED = "The worker died. Is memory short?"


@dataclass(frozen=True)
class Reply:
    result: Any
    notes: list[str]
    lost_gpu: bool
    restarts: bool  # lfnet started this worker, under a nanny


class DaskCrew:
    def __init__(self, client: Client) -> None:
        self.client = client
        self._addresses: dict[str, str] = {}  # by name; a restart changes them
        self._useless: set[str] = set()
        self._running: dict[Future, tuple[str, str]] = {}  # the worker's name and address
        self._done: SimpleQueue[Future] = SimpleQueue()
        self._noted: set[str] = set()

    def present(self) -> list[str]:
        with _cluster_errors():
            workers = self.client.scheduler_info(n_workers=-1)["workers"]
        self._addresses = {
            str(facts["name"] if facts["name"] != address else facts["nanny"] or address): address
            for address, facts in workers.items()
            if address not in self._useless
        }
        return sorted(self._addresses)

    def start(self, worker: str, task: Callable[[], Any]) -> None:
        # As bytes, or the scheduler would import torch to read it.
        packed, address = pickle.dumps(with_parts(task)), self._addresses[worker]
        with warnings.catch_warnings(), _cluster_errors():
            # The data goes with each task, since data scattered beforehand is lost with its worker.
            warnings.filterwarnings("ignore", "Sending large graph")
            future = self.client.submit(_answer, packed, workers=[address], pure=False)
        self._running[future] = worker, address
        future.add_done_callback(self._done.put)

    def wait(self) -> Ended | None:
        for future, (worker, address) in self._running.items():
            if self._addresses.get(worker) != address:
                del self._running[future]
                with _cluster_errors():
                    future.cancel()  # Dask would keep it for that address
                return Ended(worker, DeviceError(DIED), killed=True)
        try:
            future = self._done.get(timeout=LOOK_SECONDS)
        except Empty:
            return None
        return self._ended(future, *self._running.pop(future)) if future in self._running else None

    def _ended(self, future: Future, worker: str, address: str) -> Ended:
        with _cluster_errors():
            try:
                reply: Reply = future.result(FETCH_SECONDS)
            except (KilledWorker, TimeoutError):
                future.cancel()
                return Ended(worker, DeviceError(DIED), killed=True)
        for note in reply.notes:
            if note not in self._noted:
                self._noted.add(note)
                warn(note)
        if reply.lost_gpu:
            self._useless.add(address)
            if reply.restarts:
                with suppress(OSError, KeyError):  # it has gone already
                    self.client.run(_exit_soon, workers=[address])
        return Ended(worker, reply.result, reply.lost_gpu, reply.lost_gpu and not reply.restarts)


def _answer(packed: bytes) -> Reply:
    task = pickle.loads(packed)
    with noting() as notes:
        result = result_of(task)
    return Reply(result, notes, not release_gpu(), RESTARTS in os.environ)


def _exit_soon() -> None:
    """Once it has answered. Its nanny then starts a new process."""
    threading.Timer(0.1, os._exit, [1]).start()


@contextmanager
def _cluster_errors() -> Iterator[None]:
    try:
        yield
    except (Exception, CancelledError) as error:  # not a task's own, which `result_of` returns
        raise LfnetError(
            f"The Dask cluster failed ({error_line(error)}). Check that it is up and that its workers "
            "have this lfnet, then run the same command again."
        ) from error
