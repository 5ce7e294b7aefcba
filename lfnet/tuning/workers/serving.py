"""Offers this machine's workers to a scheduler that runs elsewhere."""

import asyncio
import os
import socket
from collections.abc import Callable, Sequence

from distributed.comm import get_address_host
from distributed.utils import get_ip

from lfnet.errors import LfnetError
from lfnet.tuning.workers import nannies
from lfnet.tuning.workers.failures import error_line

JOIN_SECONDS = 60


def serve(
    address: str, count: int, gpus: Sequence[str], host: str | None, on_joined: Callable[[list[str]], None]
) -> None:
    """Until the scheduler closes. `on_joined` gets the workers' names. Dask's own config gives any certificates."""

    async def work() -> None:
        machine = f"{socket.gethostname()}-{os.getpid()}"  # a scheduler refuses a name that it has
        workers: list[nannies.PromptNanny] = []
        try:
            try:
                # Left to itself, a worker listens on every interface.
                own = host or get_ip(get_address_host(address))
                for name, options in nannies.pinned(count, gpus).items():
                    options |= {"name": f"{machine}-{name}", "host": own, "death_timeout": JOIN_SECONDS}
                    workers.append(nannies.PromptNanny(address, **options))
                await asyncio.gather(*(worker.start() for worker in workers))
            except (OSError, RuntimeError, TypeError, ValueError) as error:
                raise LfnetError(
                    f"Cannot join a Dask scheduler at {address} ({error_line(error.__cause__ or error)}). Check "
                    "the address and any --host, and that the scheduler is running."
                ) from error
            on_joined([worker.name for worker in workers])
            await asyncio.gather(*(worker.finished() for worker in workers))
        finally:
            await asyncio.gather(*(worker.close() for worker in workers), return_exceptions=True)

    with nannies.configured(count):
        asyncio.run(work())
