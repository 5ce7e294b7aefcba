"""The worker processes that lfnet starts: each on its own cores and one GPU, under a nanny that restarts it."""

import gc
import logging
import os
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from importlib import import_module
from typing import Any
from unittest.mock import patch

import dask.config
from distributed import Nanny

from lfnet.decomp.base import usable_cores
from lfnet.logs import logging_only

# Without a host, Dask finds its own address by pointing a socket at a public one.
LOOPBACK = "127.0.0.1"
NO_DASHBOARD = {"dashboard": False, "dashboard_address": f"{LOOPBACK}:0"}  # Dask opens this port even so
THREAD_VARIABLES = ("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS")
RESTARTS = "LFNET_WORKER"  # in the environment of these workers
# Ctrl-C reaches the whole process group. Only the parent answers it, by closing the workers.
# A worker is no rank of the Slurm job in which it runs.
WORKER_START = """
import logging, os, signal
signal.signal(signal.SIGINT, signal.SIG_IGN)
logging.getLogger("distributed").setLevel(logging.CRITICAL)
if hasattr(os, "sched_setaffinity"):
    os.sched_setaffinity(0, {cores})
for name in ("NTASKS", "NTASKS_PER_NODE", "NPROCS", "PROCID", "LOCALID", "NODEID"):
    os.environ.pop("SLURM_" + name, None)
"""
SLOW_IMPORTS = ("lfnet.job", "lfnet.training.fit")


class PromptNanny(Nanny):
    async def kill(self, timeout: float = 5, reason: str = "nanny-kill") -> None:
        """Dask would wait for a training that nobody wants any more."""
        if self.process and self.process.process and self.process.is_alive():
            await self.process.process.kill()
            await self.process.stopped.wait()


def core_shares(count: int) -> list[list[int]]:
    """Equal shares, so that a trial's result does not depend on which worker takes it."""
    cores = usable_cores()
    share = max(1, len(cores) // count)
    return [[cores[(worker * share + k) % len(cores)] for k in range(share)] for worker in range(count)]


def pinned(count: int, gpus: Sequence[str]) -> dict[str, dict[str, Any]]:
    """Each worker's name and its nanny's options. The GPUs are dealt out in turn, so several may share one."""
    nannies = {}
    for number, cores in enumerate(core_shares(count)):
        gpu = gpus[number % len(gpus)] if gpus else None
        nannies[str(number) if gpu is None else f"{number} (GPU {gpu})"] = NO_DASHBOARD | {
            "nthreads": 1,
            "memory_limit": 0,
            "silence_logs": logging.CRITICAL,
            "env": {RESTARTS: "1"} | ({} if gpu is None else {"CUDA_VISIBLE_DEVICES": gpu}),
            "preload": [WORKER_START.format(cores=cores)],
        }
    return nannies


@contextmanager
def configured(count: int) -> Iterator[None]:
    """Dask's settings, for as long as `count` such workers live."""
    settings: dict[str, Any] = {
        "distributed.nanny.pre-spawn-environ": dict.fromkeys(
            THREAD_VARIABLES, str(len(core_shares(count)[0]))
        ),
        # The dashboard's port has no authentication, so it serves nothing.
        "distributed.scheduler.http.routes": [],
        "distributed.worker.http.routes": [],
        "distributed.scheduler.worker-ttl": None,  # compiled code may hold a worker's heartbeat up
        # Each of Dask's looks at itself takes the interpreter from the training.
        "distributed.worker.profile.enabled": False,
        "distributed.worker.memory.monitor-interval": "10s",
        "distributed.admin.tick.interval": "1s",
        "distributed.admin.system-monitor.interval": "10s",
        "distributed.admin.system-monitor.gil.enabled": False,
    }
    with (
        tempfile.TemporaryDirectory(prefix="lfnet-", ignore_cleanup_errors=True) as scratch,
        dask.config.set(settings, temporary_directory=scratch),
        patch.dict(os.environ),  # a nanny sets its worker's variables here too
        quiet(),
    ):
        yield


def warm_up() -> None:
    """Imports what any task needs. The collector would search those modules' objects again and again."""
    gc.disable()
    try:
        for module in SLOW_IMPORTS:
            import_module(module)
        gc.freeze()
    finally:
        gc.enable()


def quiet() -> AbstractContextManager[None]:
    return logging_only(logging.CRITICAL, "distributed", "distributed.client")
