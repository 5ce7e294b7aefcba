"""`lfnet fleet`: trains and backtests thousands of series on workers."""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from typing import TYPE_CHECKING

from lfnet.cli.reading_flags import add_reading_flags, reading_options
from lfnet.errors import LfnetError

if TYPE_CHECKING:
    from lfnet.fleet import Fleet


def add_worker_flags(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("a fleet's workers")
    group.add_argument(
        "--workers", metavar="N", type=int, help="processes on this machine; by default one a core"
    )
    group.add_argument("--scheduler", metavar="ADDRESS", help="a Dask cluster that is already running")


def fleet_in(given: Namespace) -> "Fleet | None":
    """The fleet that RUN names, if it is one."""
    from lfnet.storage.model_files import fleet_folder

    if fleet_folder(given.run):
        from lfnet.fleet import Fleet

        return Fleet(given.run, workers=given.workers, scheduler=given.scheduler)
    if given.workers is not None or given.scheduler is not None:
        raise LfnetError(f"--workers and --scheduler are for a fleet, and {given.run} holds none. Drop them.")
    return None


def main(arguments: Sequence[str]) -> None:
    parser = ArgumentParser(
        prog="lfnet fleet",
        description="Train one network on a sample of many series, then fit and backtest each of them on workers.",
        epilog="example: lfnet fleet meters/ --hierarchy grid.csv data.country=DE out=mine",
    )
    parser.add_argument(
        "data",
        metavar="DATA",
        help="a folder with a file for each series; or tables with a column of names",
    )
    parser.add_argument("overrides", nargs="*", default=[], metavar="KEY=VALUE", help="as for train")
    parser.add_argument(
        "--hierarchy", metavar="FILE.csv", help="a column for each level; the forecasts then add up"
    )
    parser.add_argument("--sample", metavar="N", type=int, help="the most series on which the network trains")
    add_worker_flags(parser)
    add_reading_flags(parser)
    given = parser.parse_intermixed_args(arguments)

    from lfnet.cli.hydra_app import compose_for_data
    from lfnet.cli.train import check_settings, drop_spaces

    config = compose_for_data("fleet", "DATA", given.data, given.overrides)
    search = config["search"]
    if search["name"] != "none":
        raise LfnetError(
            "A fleet runs no search. Tune with lfnet train on some of the series, and give what it found."
        )
    check_settings(config)
    drop_spaces(config)
    config["data"] |= reading_options(given)

    from lfnet.fleet.fleet import SAMPLE, Fleet
    from lfnet.job import Job

    Fleet.train(
        Job.from_config(config),
        config["out"],
        hierarchy=given.hierarchy,
        sample=SAMPLE if given.sample is None else given.sample,
        workers=search["workers"] if given.workers is None else given.workers,
        scheduler=given.scheduler or search["scheduler"],
        overwrite=config["overwrite"],
    )
