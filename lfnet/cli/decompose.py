"""`lfnet decompose`: a file's modes as CSV and a plot."""

import re
from argparse import ArgumentParser
from collections.abc import Sequence
from pathlib import Path

from lfnet.cli.reading_flags import add_reading_flags, reading_options
from lfnet.errors import LfnetError

MOST_MODES = 30


def main(arguments: Sequence[str]) -> None:
    parser = ArgumentParser(
        prog="lfnet decompose",
        description="Decompose a whole series to look at its modes. They are no forecasting inputs.",
        epilog="example: lfnet decompose load.csv decomp.modes=4 data.start=2024-01 out=modes",
    )
    parser.add_argument("file", metavar="FILE", help="a file, a folder, or a pattern in quotes")
    parser.add_argument(
        "overrides", nargs="*", default=[], metavar="KEY=VALUE", help="decomp, data, seed, out, as for train"
    )
    parser.add_argument(
        "--modes", metavar="2..10", help="also compare VMD at each number of modes in a range"
    )
    add_reading_flags(parser)
    given = parser.parse_intermixed_args(arguments)
    counts = None if given.modes is None else _mode_range(given.modes)

    from lfnet.cli.hydra_app import compose_for_data

    config = compose_for_data("decompose", "FILE", given.file, given.overrides)
    data, out = config["data"], config["out"]
    data |= reading_options(given)

    from lfnet.data.reading.formats.sources import input_files
    from lfnet.evaluation.leak.whole_series import WholeSeries
    from lfnet.files import refuse_input
    from lfnet.job import Job
    from lfnet.report import terminal
    from lfnet.report.destination import check_destination
    from lfnet.report.facts import data_facts
    from lfnet.report.whole_series import FILES, save_decomposition, show_decomposition
    from lfnet.storage.run_folder import new_folder

    check_destination(out, FILES, config["overwrite"])
    source = Job.from_config(config).read()
    if out is not None:
        for name in FILES:
            refuse_input(str(Path(out, name)), input_files(data["path"], data["weather"]))
    terminal.show_facts(data_facts(source))
    series = WholeSeries.of(source.frame, config["decomp"], config["seed"], data["fill"], data["outliers"])
    show_decomposition(series, None if counts is None else series.mode_counts(counts))
    save_decomposition(series, new_folder(f"modes_{series.decomposer.name}") if out is None else Path(out))


def _mode_range(text: str) -> range:
    match = re.fullmatch(r"(\d{1,3})(?:\.\.|-)(\d{1,3})", text)
    if not match or not 1 <= int(match[1]) <= int(match[2]) <= MOST_MODES:
        raise LfnetError(
            f"--modes takes a rising range within 1..{MOST_MODES}, such as 2..10, not {text!r}. "
            "To set the number of modes, use decomp.modes=6."
        )
    return range(int(match[1]), int(match[2]) + 1)
