"""`lfnet worker`: joins a Dask scheduler with workers that are each pinned to a GPU."""

from argparse import ArgumentParser
from collections.abc import Sequence

from lfnet.errors import require_whole


def main(arguments: Sequence[str]) -> None:
    parser = ArgumentParser(
        prog="lfnet worker", description="Join a Dask scheduler with this machine's GPUs."
    )
    parser.add_argument("address", metavar="ADDRESS", help="the scheduler's, as tcp://HOST:8786")
    parser.add_argument(
        "--workers", metavar="N", type=int, help="by default one a GPU, or one; more of them share the GPUs"
    )
    parser.add_argument(
        "--host", help="the address to listen on; by default the one that faces the scheduler"
    )
    given = parser.parse_args(arguments)

    from lfnet.tuning.extras import require_extra
    from lfnet.tuning.workers.pool import check_address, visible_gpus

    check_address(given.address, given.address)
    if given.workers is not None:
        require_whole("--workers", given.workers)
    require_extra("cluster", "lfnet worker")

    from lfnet.tuning.workers.serving import serve

    def on_joined(names: list[str]) -> None:
        print("\n".join(f"Worker {name} has joined {given.address}." for name in names), flush=True)

    gpus = visible_gpus({})
    serve(given.address, given.workers or len(gpus) or 1, gpus, given.host, on_joined)
    print("The scheduler has closed.")
