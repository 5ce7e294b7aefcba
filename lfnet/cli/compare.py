"""`lfnet compare`: runs in one table, with significance."""

import sys
from argparse import ArgumentParser
from collections.abc import Sequence
from pathlib import Path

from lfnet.errors import LfnetError

_ENDINGS = {".md": "markdown", ".csv": "csv", ".tex": "latex"}


def main(arguments: Sequence[str]) -> None:
    parser = ArgumentParser(prog="lfnet compare", description="Compare runs on the same test span.")
    parser.add_argument("runs", metavar="RUN", nargs="+", help="the folder of a run, a search or a grid")
    parser.add_argument("--metric", default="mae", metavar="mae|rmse|mape", help="what is ranked and tested")
    parser.add_argument("--format", choices=list(_ENDINGS.values()), help="by default, from the ending of -o")
    parser.add_argument("-o", "--output", metavar="TABLE", help="write the table there: .md, .csv or .tex")
    parser.add_argument("--plot", metavar="PLOT.png", help="draw the table there")
    given = parser.parse_args(arguments)
    form = given.format or _ENDINGS.get(Path(given.output or "").suffix.lower())
    if given.output and not form:
        raise LfnetError(
            f"The name {given.output} tells no format. End it in .md, .csv or .tex, or give --format."
        )
    if given.plot and not given.plot.lower().endswith(".png"):
        raise LfnetError(f"The plot is a PNG. Give --plot a name that ends in .png, not {given.plot}.")

    from lfnet.evaluation.comparison import compare
    from lfnet.files import refuse_input, write_text
    from lfnet.report import comparison

    table = compare(given.runs, given.metric)
    if form and given.output:
        inputs = ("forecasts.csv", "trials.csv", "metrics.json", "config.yaml")
        refuse_input(
            given.output, (file for run in given.runs for name in inputs for file in Path(run).rglob(name))
        )
        write_text(given.output, comparison.WRITERS[form](table, given.metric))
    if form and not given.output:
        sys.stdout.write(comparison.WRITERS[form](table, given.metric))
    else:
        comparison.show(table, given.metric)
    if given.plot:
        from lfnet.report.destination import save_figure

        save_figure(comparison.comparison_figure(table, given.metric), Path(given.plot))
    for path in filter(None, (given.output, given.plot)):
        print(f"Wrote {path}.", file=sys.stderr)
