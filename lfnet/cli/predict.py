"""`lfnet predict`: the next forecast from a saved model."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lfnet.cli.fleet import add_worker_flags, fleet_in
from lfnet.cli.reading_flags import add_plugins_flag, add_reading_flags, reading_options
from lfnet.errors import LfnetError, unknown
from lfnet.files import csv_text, refuse_input, write_text
from lfnet.plugins import load_files

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from lfnet.explain.explanation import ForecastExplanation
    from lfnet.fleet import Fleet
    from lfnet.forecaster import Forecaster

UNTRAINED = "chronos"
UNTRAINED_KEYS = (
    *(f"model.{key}" for key in ("pretrained", "revision", "context", "all_weather", "device")),
    *(
        "task",
        "task.horizon",
        "task.gap",
        "task.every",
        "data.known",
        "data.country",
        "data.clock",
        "quantiles",
    ),
)


def levels(text: str) -> list[float]:
    return [float(level) for level in text.strip("[]").split(",") if level]


def main(arguments: Sequence[str]) -> None:
    parser = ArgumentParser(
        prog="lfnet predict", description="Forecast what follows the last load in a file."
    )
    parser.add_argument(
        "run",
        metavar="RUN",
        help="the folder of a run, a search, a fleet or a saved model; or chronos, which needs no training",
    )
    parser.add_argument("file", metavar="FILE", help="recent load; later rows, load blank, carry the weather")
    parser.add_argument(
        "overrides",
        nargs="*",
        default=[],
        metavar="KEY=VALUE",
        help="for chronos: model, task and data, as for train",
    )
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
    add_worker_flags(parser)
    add_reading_flags(parser)
    given = parser.parse_intermixed_args(arguments)
    if given.plot and Path(given.plot).suffix.lower() != ".png":
        raise LfnetError(
            f"--plot {given.plot} is not the name of a PNG file. End it with .png, or give no name."
        )
    if given.plot is not None and given.output and _plot_path(given) == Path(given.output):
        raise LfnetError(
            f"The plot would replace the CSV, {given.output}. Give -o a name that ends with .csv."
        )

    from lfnet.data.reading.formats.sources import input_files
    from lfnet.forecaster import Forecaster
    from lfnet.storage.run_folder import refuse_run_file

    load_files(given.plugins)
    asked = {"origin": given.origin, "quantiles": given.quantiles, "missing_weather": given.missing_weather}
    if fleet := fleet_in(given):
        _of_fleet(fleet, given, asked)
        return
    untrained, options = _untrained(given)
    plot = None if given.plot is None else _plot_path(given)
    for path in filter(None, (given.output, _days_path(given), plot)):
        refuse_run_file(Path(path))
        refuse_input(str(path), input_files(given.file, options.get("weather")))
    forecaster = untrained or Forecaster.load(given.run)
    if given.explain:
        _report(forecaster.explain(given.file, **asked, **options), given)
    elif given.plot is None:
        _write(forecaster.predict(given.file, **asked, **options), given.output)
    else:
        from lfnet.report.plots import outlook_figure

        reading = forecaster._reading(given.file, **options)
        table = forecaster.predict(reading, **asked)
        _write(table, given.output)
        _draw(outlook_figure(reading.frame, table), table, given)


def _untrained(given: Namespace) -> tuple["Forecaster | None", dict[str, Any]]:
    """If RUN is chronos, and no saved model's folder; and in any case the options for reading the file."""
    from lfnet.storage.saved_model import saved_in

    if given.run != UNTRAINED or saved_in(given.run):
        if given.overrides:
            raise LfnetError(f"A saved model takes one FILE, and no settings. Drop {given.overrides[0]}.")
        return None, reading_options(given)

    from lfnet.cli.hydra_app import compose
    from lfnet.job import READING_KEYS, Job

    config = compose([f"model={UNTRAINED}", *given.overrides])
    options = {key: config["data"][key] for key in READING_KEYS if config["data"][key] not in (None, "auto")}
    for override in given.overrides:
        if (key := override.partition("=")[0]) not in (*UNTRAINED_KEYS, *(f"data.{k}" for k in READING_KEYS)):
            raise unknown(f"key for lfnet predict {UNTRAINED} named", key, UNTRAINED_KEYS)
    return Job.from_config(config).forecaster(None), options | reading_options(given)


def _of_fleet(fleet: "Fleet", given: Namespace, asked: dict[str, Any]) -> None:
    from lfnet.data.reading.formats.sources import input_files
    from lfnet.fleet.sources import refuse_among_data
    from lfnet.storage.run_folder import refuse_run_file

    if given.explain or given.plot is not None or given.overrides:
        raise LfnetError(
            "A fleet takes one DATA, and no --explain or --plot. For those, give as RUN one series' model from "
            "its folder series/, and that series' file."
        )
    if given.output:
        refuse_run_file(Path(given.output))
        refuse_input(given.output, input_files(given.weather))
        refuse_among_data(given.output, given.file)
    _write(fleet.predict(given.file, **asked, **reading_options(given)), given.output)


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
