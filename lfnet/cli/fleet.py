"""`lfnet fleet`: trains and backtests thousands of series on workers."""

import re
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from pathlib import Path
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
    if re.match(r"[a-z_.]+=", given.data) and not Path(given.data).exists():
        raise LfnetError(f"{given.data} is no folder. Give the data first: lfnet fleet DATA [KEY=VALUE ...].")

    from lfnet.cli.hydra_app import compose
    from lfnet.cli.typos import refuse_typos
    from lfnet.errors import require_choice
    from lfnet.presets import SPACE

    config = compose(given.overrides)
    search = config["search"]
    if config["data"]["path"] is not None:
        raise LfnetError("DATA and data.path both name the data. Leave out data.path.")
    if search["name"] != "none":
        raise LfnetError(
            "A fleet runs no search. Tune with lfnet train on some of the series, and give what it found."
        )
    require_choice("overwrite setting", config["overwrite"], (True, False))
    refuse_typos(config)
    config["data"] |= {"path": given.data, **reading_options(given)}
    for group in ("model", "decomp"):
        config[group].pop(SPACE, None)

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
