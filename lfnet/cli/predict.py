"""`lfnet predict`: the next forecast from a saved model."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from lfnet.cli.reading_flags import add_plugins_flag, add_reading_flags, reading_options
from lfnet.errors import LfnetError
from lfnet.files import refuse_input, write_text
from lfnet.plugins import load_files

if TYPE_CHECKING:
    import pandas as pd


def levels(text: str) -> list[float]:
    return [float(level) for level in text.strip("[]").split(",") if level]


def main(arguments: Sequence[str]) -> None:
    parser = ArgumentParser(
        prog="lfnet predict", description="Forecast what follows the last load in a file."
    )
    parser.add_argument("run", metavar="RUN", help="the folder of a run, a search or a saved model")
    parser.add_argument("file", metavar="FILE", help="recent load; later rows, load blank, carry the weather")
    parser.add_argument(
        "-o", "--output", metavar="OUT.csv", help="write the CSV there, not to standard output"
    )
    parser.add_argument("--origin", metavar="TIME", help="forecast as at this time, from the load before it")
    parser.add_argument("--quantiles", metavar="0.1,0.9", type=levels, help="in place of the model's own")
    parser.add_argument(
        "--plot",
        metavar="PLOT.png",
        nargs="?",
        const="",
        help="also draw the forecast; without a name, beside OUT.csv or as forecast_DATE.png",
    )
    add_plugins_flag(parser)
    add_reading_flags(parser)
    given = parser.parse_args(arguments)
    if given.plot and Path(given.plot).suffix.lower() != ".png":
        raise LfnetError(
            f"--plot {given.plot} is not the name of a PNG file. End it with .png, or give no name."
        )
    if given.plot is not None and given.output and _plot_path(given) == Path(given.output):
        raise LfnetError(
            f"The plot would replace the CSV, {given.output}. Give -o a name that ends with .csv."
        )

    from lfnet.data.reading import read
    from lfnet.data.reading.formats.sources import input_files
    from lfnet.forecaster import Forecaster
    from lfnet.storage.run_folder import refuse_run_file

    if given.output:
        refuse_run_file(Path(given.output))
        refuse_input(given.output, input_files(given.file, given.weather))
    load_files(given.plugins)
    forecaster, options = Forecaster.load(given.run), reading_options(given)
    predict = partial(forecaster.predict, origin=given.origin, quantiles=given.quantiles)
    if given.plot is None:
        _write(predict(given.file, **options), given.output)
        return
    reading = read(given.file, hints=forecaster.reading | forecaster.fitted.preprocessor.hints, **options)
    table = predict(reading)
    _write(table, given.output)
    _draw(
        reading.frame, table, _plot_path(given) or Path(f"forecast_{table['timestamp'].min():%Y-%m-%d}.png")
    )


def _write(table: "pd.DataFrame", output: str | None) -> None:
    from lfnet.data.forecast_table import forecast_csv

    if output:
        write_text(output, forecast_csv(table))
        times = table["timestamp"]
        print(f"Wrote {len(table):,} rows, {times.min()} to {times.max()}, to {output}.", file=sys.stderr)
    else:
        sys.stdout.write(forecast_csv(table))


def _plot_path(given: Namespace) -> Path | None:
    if given.plot:
        return Path(given.plot)
    output = Path(given.output or "")
    return output.with_suffix(".png") if output.name else None


def _draw(frame: "pd.DataFrame", table: "pd.DataFrame", path: Path) -> None:
    from lfnet.report.destination import save_figure
    from lfnet.report.plots import outlook_figure

    save_figure(outlook_figure(frame, table), path)
    print(f"Drew the forecast in {path}.", file=sys.stderr)
