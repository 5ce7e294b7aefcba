"""`lfnet compare`: runs in one table, with significance, and a paper's figures."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from lfnet.errors import LfnetError

if TYPE_CHECKING:
    from lfnet.evaluation.comparison import Comparison

_ENDINGS = {".md": "markdown", ".csv": "csv", ".tex": "latex"}
_FIGURE_ENDINGS = (".png", ".pdf", ".svg")
_FIGURES = {
    "plot": "the table's scores as bars",
    "curves": "the forecasts against the load, with a zoom",
    "errors": "the errors as boxes",
    "convergence": "each search's best score so far",
}


def main(arguments: Sequence[str]) -> None:
    given = _parser().parse_args(arguments)
    form = given.format or _ENDINGS.get(Path(given.output or "").suffix.lower())
    if given.output and not form:
        raise LfnetError(
            f"The name {given.output} tells no format. End it in .md, .csv or .tex, or give --format."
        )
    figures = _figure_files(given)

    from lfnet.evaluation.comparison import Comparison
    from lfnet.files import refuse_input, write_text
    from lfnet.report import comparison

    compared = Comparison.of(given.runs, given.metric).named(given.name)
    table = compared.table
    if given.output:
        inputs = ("forecasts.csv", "trials.csv", "metrics.json", "config.yaml")
        refuse_input(
            given.output, (file for run in given.runs for name in inputs for file in Path(run).rglob(name))
        )
    if figures:
        _draw(compared, figures, given)
    if form and given.output:
        write_text(given.output, comparison.WRITERS[form](table, given.metric))
    if form and not given.output:
        sys.stdout.write(comparison.WRITERS[form](table, given.metric))
    else:
        comparison.show(table, given.metric)
    for path in filter(None, (given.output, *figures.values())):
        print(f"Wrote {path}.", file=sys.stderr)


def _parser() -> ArgumentParser:
    parser = ArgumentParser(prog="lfnet compare", description="Compare runs on the same test span.")
    add = parser.add_argument
    add("runs", metavar="RUN", nargs="+", help="the folder of a run, a search or a grid")
    add("--metric", default="mae", metavar="mae|rmse|mape", help="what is ranked and tested")
    add("--format", choices=list(_ENDINGS.values()), help="by default, from the ending of -o")
    add("-o", "--output", metavar="TABLE", help="write the table there: .md, .csv or .tex")
    add("--name", nargs=2, action="append", default=[], metavar=("RUN", "NAME"), help="label that run's row")
    add = parser.add_argument_group("figures", "Each FIGURE ends in .png, .pdf or .svg.").add_argument
    for flag, what in _FIGURES.items():
        add(f"--{flag}", metavar="FIGURE", help=f"draw {what}")
    add("--span", nargs=2, metavar=("FIRST", "LAST"), help="of the curves; by default the last week")
    add("--zoom", nargs=2, metavar=("FIRST", "LAST"), help="by default the day around the span's peak")
    add("--series", metavar="NAME", help="of the curves; by default the first")
    return parser


def _figure_files(given: Namespace) -> dict[str, Path]:
    files = {flag: Path(name) for flag in _FIGURES if (name := getattr(given, flag)) is not None}
    for flag, file in files.items():
        if file.suffix.lower() not in _FIGURE_ENDINGS:
            raise LfnetError(f"Give --{flag} a name that ends in .png, .pdf or .svg, not {file}.")
    written = [Path(file).resolve() for file in filter(None, (given.output, *files.values()))]
    if twice := [file for file in written if written.count(file) > 1]:
        raise LfnetError(f"{twice[0].name} is given twice. Give each figure a file of its own.")
    for flag in ("span", "zoom", "series"):
        if getattr(given, flag) is not None and "curves" not in files:
            raise LfnetError(f"--{flag} only says what --curves draws. Add --curves FIGURE.pdf, or drop it.")
    return files


def _draw(compared: "Comparison", files: dict[str, Path], given: Namespace) -> None:
    from lfnet.report import comparison_figures as figures
    from lfnet.report.print_style import print_style, save_for_print

    drawers = {
        "plot": figures.scores_figure,
        "curves": lambda compared: figures.forecasts_figure(compared, given.span, given.zoom, given.series),
        "errors": figures.errors_figure,
        "convergence": figures.convergence_figure,
    }
    with print_style():
        # All are drawn before any is saved, so that a refusal writes none.
        drawn = {file: drawers[flag](compared) for flag, file in files.items()}
        for file, figure in drawn.items():
            save_for_print(figure, file)
