"""Dask workers: a private cluster on this machine, or one that is already running."""

import logging
import os
import tempfile
import warnings
from asyncio import CancelledError
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from queue import SimpleQueue
from typing import Any
from unittest.mock import patch

import dask.config
from distributed import Client, Future, KilledWorker, Nanny, Scheduler, Security, SpecCluster

from lfnet.errors import LfnetError
from lfnet.plugins import with_parts
from lfnet.tuning.workers.failures import error_line, result_of

# Without a host, Dask finds its own address by pointing a socket at a public one.
LOOPBACK = "127.0.0.1"
THREAD_VARIABLES = ("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS")
FIRST_WORKER_SECONDS = 60
# Ctrl-C reaches the whole process group. Only the driver answers it, by closing the workers.
WORKER_START = """
import logging, os, signal
signal.signal(signal.SIGINT, signal.SIG_IGN)
logging.getLogger("distributed").setLevel(logging.CRITICAL)
if hasattr(os, "sched_setaffinity"):
    os.sched_setaffinity(0, {cores})
"""


class DaskWorkers:
    def __init__(self, client: Client, size: int) -> None:
        self.client = client
        self.size = size
        self._tickets: dict[Future, int] = {}
        self._done: SimpleQueue[Future] = SimpleQueue()

    def submit(self, ticket: int, task: Callable[[], Any]) -> None:
        with warnings.catch_warnings():
            # The data goes with each task, since data scattered beforehand is lost with its worker.
            warnings.filterwarnings("ignore", "Sending large graph")
            future = self.client.submit(result_of, with_parts(task), pure=False)
        self._tickets[future] = ticket
        future.add_done_callback(self._done.put)

    def finished(self) -> tuple[int, Any]:
        future = self._done.get()
        ticket = self._tickets.pop(future)
        try:
            return ticket, future.result()
        except KilledWorker:
            return ticket, LfnetError("It killed its worker each time that it was tried. Is memory short?")
        except (Exception, CancelledError) as error:  # not the task's own, which `result_of` returns
            raise LfnetError(
                f"The Dask cluster failed ({error_line(error)}). Check that it is up and that its workers "
                "have this lfnet, then run the same command again."
            ) from error


def core_shares(count: int) -> list[list[int]]:
    """Equal shares, so that a trial's result does not depend on which worker takes it."""
    cores = sorted(
        os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else range(os.cpu_count() or 1)
    )
    share = max(1, len(cores) // count)
    return [[cores[(worker * share + k) % len(cores)] for k in range(share)] for worker in range(count)]


@contextmanager
def local(count: int, gpus: Sequence[str]) -> Iterator[DaskWorkers]:
    """On loopback, with a certificate that only this process and its workers hold."""
    security, shares = Security.temporary(), core_shares(count)
    private = {"host": LOOPBACK, "protocol": "tls", "security": security, "dashboard": False}
    private["dashboard_address"] = f"{LOOPBACK}:0"  # Dask opens this port even without a dashboard
    settings: dict[str, Any] = {
        "distributed.nanny.pre-spawn-environ": dict.fromkeys(THREAD_VARIABLES, str(len(shares[0]))),
        # That port has no authentication, so it serves nothing.
        "distributed.scheduler.http.routes": [],
        "distributed.worker.http.routes": [],
        "distributed.scheduler.worker-ttl": None,  # compiled code may hold a worker's heartbeat up
        "distributed.worker.profile.enabled": False,
    }
    with ExitStack() as stack:
        scratch = stack.enter_context(
            tempfile.TemporaryDirectory(prefix="lfnet-", ignore_cleanup_errors=True)
        )
        stack.enter_context(dask.config.set(settings, temporary_directory=scratch))
        stack.enter_context(patch.dict(os.environ))  # a nanny sets its worker's variables here too
        stack.enter_context(_quiet())
        nannies = {}
        for number, cores in enumerate(shares):
            worker_options = {
                "nthreads": 1,
                "memory_limit": 0,
                "silence_logs": logging.CRITICAL,
                "env": {"CUDA_VISIBLE_DEVICES": gpus[number % len(gpus)]} if gpus else {},
                "preload": [WORKER_START.format(cores=cores)],
            }
            nannies[number] = {"cls": _PromptNanny, "options": private | worker_options}
        scheduler = {"cls": Scheduler, "options": private | {"port": 0}}
        cluster = stack.enter_context(SpecCluster(nannies, scheduler, security=security))
        client = stack.enter_context(Client(cluster, security=security, set_as_default=False))
        yield DaskWorkers(client, count)


@contextmanager
def existing(address: str, count: int | None) -> Iterator[DaskWorkers]:
    """Uses `count` workers at a time, or as many as there are now. Dask's own config gives any certificates."""
    with _quiet(), ExitStack() as stack:
        try:
            client = stack.enter_context(Client(address, set_as_default=False))
            client.wait_for_workers(1, timeout=FIRST_WORKER_SECONDS)
        except (OSError, RuntimeError, TypeError, ValueError) as error:
            raise LfnetError(
                f"Found no Dask worker at {address} ({error_line(error)}). Check search.scheduler, and that "
                "the scheduler and a worker are running."
            ) from error
        yield DaskWorkers(client, count or len(client.nthreads()))


class _PromptNanny(Nanny):
    async def kill(self, timeout: float = 5, reason: str = "nanny-kill") -> None:
        """Dask would wait for a training that nobody wants any more."""
        if self.process and self.process.process and self.process.is_alive():
            await self.process.process.kill()
            await self.process.stopped.wait()


@contextmanager
def _quiet() -> Iterator[None]:
    logger = logging.getLogger("distributed")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)
