"""`lfnet predict`: the next forecast from a saved model."""

import sys
from argparse import ArgumentParser
from collections.abc import Sequence

from lfnet.cli.reading_flags import add_reading_flags, reading_options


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
    add_reading_flags(parser)
    given = parser.parse_args(arguments)

    from lfnet.data.forecast_table import forecast_csv
    from lfnet.data.reading.sources import paths_of
    from lfnet.files import refuse_input, write_text
    from lfnet.forecaster import Forecaster

    if given.output:
        refuse_input(
            given.output,
            (file for source in (given.file, given.weather) if source for file in paths_of(source)),
        )
    table = Forecaster.load(given.run).predict(given.file, origin=given.origin, **reading_options(given))
    if not given.output:
        sys.stdout.write(forecast_csv(table))
        return
    write_text(given.output, forecast_csv(table))
    times = table["timestamp"]
    print(f"Wrote {len(table):,} rows, {times.min()} to {times.max()}, to {given.output}.", file=sys.stderr)
