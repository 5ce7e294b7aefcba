"""Dask workers: a private cluster on this machine, or one that is already running."""

import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from unittest.mock import patch

from distributed import Client, Scheduler, Security, SpecCluster, fire_and_forget

from lfnet.errors import LfnetError
from lfnet.tuning.workers import nannies
from lfnet.tuning.workers.crew import DaskCrew
from lfnet.tuning.workers.dispatch import Dispatcher
from lfnet.tuning.workers.failures import error_line

FIRST_WORKER_SECONDS = 60


@contextmanager
def local(count: int, gpus: Sequence[str]) -> Iterator[Dispatcher]:
    """On loopback, with a certificate that only this process and its workers hold."""
    security = Security.temporary()
    private = {"host": nannies.LOOPBACK, "protocol": "tls", "security": security}
    workers = {
        name: {"cls": nannies.PromptNanny, "options": private | options}
        for name, options in nannies.pinned(count, gpus).items()
    }
    scheduler = {"cls": Scheduler, "options": private | nannies.NO_DASHBOARD | {"port": 0}}
    with nannies.configured(count), ExitStack() as stack:
        # This process has yet to import torch, which would read a worker's threads.
        with patch.dict(os.environ):
            cluster = stack.enter_context(SpecCluster(workers, scheduler, security=security))
        client = stack.enter_context(Client(cluster, security=security, set_as_default=False))
        for address in client.nthreads():
            fire_and_forget(client.submit(nannies.warm_up, workers=[address], pure=False))
        yield Dispatcher(DaskCrew(client), count, is_local=True)


@contextmanager
def existing(address: str, count: int | None) -> Iterator[Dispatcher]:
    """Uses `count` workers at a time, or as many as there are now. Dask's own config gives any certificates."""
    with nannies.quiet(), ExitStack() as stack:
        try:
            client = stack.enter_context(Client(address, set_as_default=False))
            client.wait_for_workers(1, timeout=FIRST_WORKER_SECONDS)
        except (OSError, RuntimeError, TypeError, ValueError) as error:
            raise LfnetError(
                f"Found no Dask worker at {address} ({error_line(error)}). Check search.scheduler, and that "
                "the scheduler and a worker are running."
            ) from error
        yield Dispatcher(DaskCrew(client), count or len(client.nthreads()), limited=count is not None)
