"""Many series, and the speed of a forecast: python scripts/benchmarks/scale.py [--series N] [overrides]

Trains on generated hourly series of two years, and on one of them, each in a fresh process whose peak memory
is read when it ends (Linux and macOS). Overrides such as trainer.max_steps=50 go to both runs.
Targets: 10 minutes and 3 GB for 200 series; 5 s for `lfnet predict`; 50 ms for a loaded Forecaster.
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

from lfnet.data.synthetic import synthetic_load


def write(path: Path, series: int, days: int) -> None:
    with path.open("w", newline="") as file:
        for number in range(series):
            frame = synthetic_load(days, seed=number)
            frame["load"] = (frame["load"] * 10 ** np.random.default_rng(number).uniform(-1, 1)).round(2)
            (frame.assign(series=f"Z{number}") if series > 1 else frame).to_csv(file, header=not number)


def lfnet(label: str, *arguments: object) -> None:
    started = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-m", "lfnet", *map(str, arguments)], stdout=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{label} failed.")
    wall, cpu = time.perf_counter() - started, usage.ru_utime + usage.ru_stime
    peak = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    print(f"{label:<40}{wall:>8.1f} s{cpu:>8.1f} s CPU{peak:>7.0f} MB", flush=True)


def loaded_predict(label: str, run: Path) -> None:
    from lfnet import Forecaster, read_load

    predict = partial(Forecaster.load(run).predict, read_load(run / "example_input.csv"))
    predict()
    wall, cpu = (
        1000 * statistics.median(timeit.repeat(predict, timer=timer, repeat=5, number=1))
        for timer in (time.perf_counter, time.process_time)
    )
    print(f"{label:<40}{wall:>8.0f} ms{cpu:>7.0f} ms CPU", flush=True)


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=200)
    parser.add_argument("--days", type=int, default=730)
    parser.add_argument("overrides", nargs="*")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        runs = {series: Path(folder, f"run{series}") for series in (1, given.series)}
        for series, run in runs.items():
            write(file := Path(folder, "load.csv"), series, given.days)
            lfnet(f"train, {series} series", "train", f"data.path={file}", f"out={run}", *given.overrides)
            lfnet(f"lfnet predict, {series} series", "predict", run, run / "example_input.csv")
        # Last, since a child's peak memory starts at its parent's, and torch would raise that.
        for series, run in runs.items():
            loaded_predict(f"Forecaster.predict, {series} series", run)


if __name__ == "__main__":
    main()
