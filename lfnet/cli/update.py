"""`lfnet update`: teaches a saved model the days that have come since."""

from argparse import ArgumentParser
from collections.abc import Sequence
from pathlib import Path
from statistics import mode

from lfnet.cli.fleet import add_worker_flags, fleet_in
from lfnet.cli.reading_flags import add_plugins_flag, add_reading_flags, reading_options
from lfnet.errors import LfnetError
from lfnet.plugins import load_files


def main(arguments: Sequence[str]) -> None:
    parser = ArgumentParser(prog="lfnet update", description="Update a saved model with new days.")
    parser.add_argument("run", metavar="RUN", help="the folder of a run, a search, a fleet or a saved model")
    parser.add_argument("file", metavar="FILE", help="the whole history, with the new days")
    parser.add_argument(
        "-o",
        "--output",
        metavar="MODEL",
        required=True,
        help="a folder for the model; may be RUN, if that is a model's own",
    )
    parser.add_argument(
        "--device",
        default="auto",
        help="on which the network learns: auto (the default), cpu, cuda, cuda:N or mps",
    )
    add_plugins_flag(parser)
    add_worker_flags(parser)
    add_reading_flags(parser)
    given = parser.parse_args(arguments)

    from lfnet.forecaster import Forecaster
    from lfnet.storage.model_files import sole_writer

    load_files(given.plugins)
    if fleet := fleet_in(given):
        if (Path(given.output) / "model").is_dir():
            raise LfnetError(f"{given.output} holds a run. Save into a folder of its own, such as service.")
        known = fleet.update(given.file, given.output, **reading_options(given))
        until = f" Most know the load before {mode(known.values())}." if known else ""
        print(f"{len(known):,} models in {given.output} have read the data.{until}")
        return
    with sole_writer(given.output):  # from before the load, so that a second update builds on the first
        forecaster = Forecaster.load(given.run).update(
            given.file, device=given.device, **reading_options(given)
        )
        forecaster.save(given.output)
    print(f"The model in {given.output} knows the load before {forecaster.fitted.trained_until}.")
