"""`lfnet predict`: the next forecast from a saved model."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from lfnet.cli.reading_flags import add_plugins_flag, add_reading_flags, reading_options
from lfnet.errors import LfnetError
from lfnet.files import csv_text, refuse_input, write_text
from lfnet.plugins import load_files

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from lfnet.explain.explanation import ForecastExplanation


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
        "--missing-weather",
        metavar="stop|fill",
        default="stop",
        help="fill: go on without the weather forecast, with a guess, wider bands and a column that marks it",
    )
    parser.add_argument(
        "--plot",
        metavar="PLOT.png",
        nargs="?",
        const="",
        help="also draw the forecast; without a name, beside OUT.csv or as forecast_DATE.png",
    )
    parser.add_argument(
        "--explain",
        action="store_true",
        help="add why: the change from a week earlier by cause, the members' forecasts, and similar days",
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

    plot = None if given.plot is None else _plot_path(given)
    for path in filter(None, (given.output, _days_path(given), plot)):
        refuse_run_file(Path(path))
        refuse_input(str(path), input_files(given.file, given.weather))
    load_files(given.plugins)
    forecaster, options = Forecaster.load(given.run), reading_options(given)
    asked = {"origin": given.origin, "quantiles": given.quantiles, "missing_weather": given.missing_weather}
    if given.explain:
        _report(forecaster.explain(given.file, **asked, **options), given)
    elif given.plot is None:
        _write(forecaster.predict(given.file, **asked, **options), given.output)
    else:
        from lfnet.report.plots import outlook_figure

        reading = read(given.file, hints=forecaster.reading | forecaster.fitted.preprocessor.hints, **options)
        table = forecaster.predict(reading, **asked)
        _write(table, given.output)
        _draw(outlook_figure(reading.frame, table), table, given)


def _report(explanation: "ForecastExplanation", given: Namespace) -> None:
    _write(explanation.table, given.output)
    if path := _days_path(given):
        days = explanation.similar_days
        rounded = {
            name: days[name].map("{:.9g}".format).astype(float) for name in days.select_dtypes("float")
        }
        write_text(path, csv_text(days.assign(**rounded)))
        print(f"Wrote the similar days to {path}.", file=sys.stderr)
    if given.plot is not None:
        _draw(explanation.figure(), explanation.table, given)
    sys.stdout.flush()  # where both streams go to one place, the summary follows the CSV
    print(f"\n{explanation}", file=sys.stderr)
    if given.plot is None:
        print("\nAdd --plot for a picture.", file=sys.stderr)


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


def _days_path(given: Namespace) -> Path | None:
    output = Path(given.output or "")
    return output.with_name(f"{output.stem}_similar_days.csv") if given.explain and output.name else None


def _draw(figure: "Figure", table: "pd.DataFrame", given: Namespace) -> None:
    from lfnet.report.destination import save_figure

    path = _plot_path(given) or Path(f"forecast_{table['timestamp'].min():%Y-%m-%d}.png")
    save_figure(figure, path)
    print(f"Drew the forecast in {path}.", file=sys.stderr)
