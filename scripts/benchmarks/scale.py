"""Ten times the rows, ten times the series, and the speed of a forecast.

python -m scripts.benchmarks.scale [--sizes SERIESxDAYS ...] [--set OVERRIDE ...]

Trains on generated hourly series, each size in a process whose peak memory is read at its end (Linux and macOS).
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
import timeit
from argparse import ArgumentParser
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from lfnet.data.synthetic import synthetic_load
from scripts.benchmarks.runs import markdown

SIZES = ("1x1460", "1x14600", "10x1460", "20x730", "200x730")


def write(path: Path, series: int, days: int) -> None:
    with path.open("w", newline="") as file:
        for number in range(series):
            frame = synthetic_load(days, seed=number)
            frame["load"] = (frame["load"] * 10 ** np.random.default_rng(number).uniform(-1, 1)).round(2)
            (frame.assign(series=f"Z{number}") if series > 1 else frame).to_csv(file, header=not number)


def lfnet(*arguments: object) -> tuple[str, str]:
    """Its seconds, and its peak memory in MB."""
    started = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-m", "lfnet", *map(str, arguments)], stdout=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"lfnet {arguments[0]} failed.")
    peak = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return f"{time.perf_counter() - started:.1f}", f"{peak:,.0f}"


def loaded_predict(run: Path) -> str:
    """In milliseconds, of a model that is up to date, from the last four weeks."""
    from lfnet import Forecaster, read_load

    forecaster, frame = Forecaster.load(run), read_load(run / "example_input.csv")
    forecaster.progress = False
    recent = frame[frame.index > frame.index.max() - pd.Timedelta(days=29)]
    predict = partial(forecaster.update(frame).predict, recent)
    predict()
    return f"{1000 * statistics.median(timeit.repeat(predict, repeat=5, number=1)):,.0f}"


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", nargs="+", default=SIZES, metavar="SERIESxDAYS")
    parser.add_argument("--set", nargs="*", default=[], metavar="OVERRIDE", help="for every run")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        rows = {}
        for size in given.sizes:
            run, (series, days) = Path(folder, size), map(int, size.split("x"))
            write(file := Path(folder, "load.csv"), series, days)
            costs = lfnet("train", f"data.path={file}", f"out={run}", *given.set)
            rows[run] = [
                series,
                f"{series * days * 24:,}",
                *costs,
                lfnet("predict", run, run / "example_input.csv")[0],
            ]
        # Last, since a child's peak memory starts at its parent's, and torch would raise that.
        table = [[*row, loaded_predict(run)] for run, row in rows.items()]
    print(
        markdown(
            [
                "series",
                "rows",
                "a whole run, s",
                "MB",
                "`lfnet predict`, s",
                "a loaded model's `predict`, ms",
            ],
            table,
        )
    )


if __name__ == "__main__":
    main()
