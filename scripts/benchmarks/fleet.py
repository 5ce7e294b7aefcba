"""A fleet's time and memory at two sizes, and whether one worker forecasts as two do.

python -m scripts.benchmarks.fleet OUT [--series 200 2000] [--set OVERRIDE ...]

The series are generated, hourly, a year long, and in one Parquet data set. Needs psutil, of the dev extra.
"""

import filecmp
import json
import subprocess
import sys
import time
from argparse import ArgumentParser
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

from lfnet.data.synthetic import synthetic_load
from scripts.benchmarks.runs import markdown

SERIES_A_FILE = 50


def write(folder: Path, count: int) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for first in range(0, count, SERIES_A_FILE):
        frames = []
        for number in range(first, min(count, first + SERIES_A_FILE)):
            frame, size = synthetic_load(365, seed=number), 10 ** np.random.default_rng(number).uniform(-2, 1)
            frames.append(frame.assign(load=(size * frame["load"]).round(3), series=f"m{number:05}"))
        pd.concat(frames).to_parquet(folder / f"{first:05}.parquet")


def measured(*arguments: object) -> tuple[float, float]:
    """The command's seconds, and the most MB that any one of its processes was seen to hold."""
    started, most = time.perf_counter(), 0
    process = psutil.Popen([sys.executable, "-m", "lfnet", *map(str, arguments)], stdout=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error, OSError):  # one has just ended
            most = max(most, *map(peak_of, (process, *process.children(recursive=True))))
        time.sleep(1)
    if process.returncode:
        sys.exit(f"lfnet {arguments[0]} failed.")
    return time.perf_counter() - started, most / 2**20


def peak_of(process: psutil.Process) -> int:
    """In bytes. Linux keeps the peak itself."""
    if sys.platform != "linux":
        return process.memory_info().rss
    lines = Path(f"/proc/{process.pid}/status").read_text().splitlines()
    return next((1024 * int(line.split()[1]) for line in lines if line.startswith("VmHWM")), 0)


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path, help="an empty folder; 2,000 series need 4 GB")
    parser.add_argument("--series", nargs="+", type=int, default=[200, 2000])
    parser.add_argument("--set", nargs="*", default=[], metavar="OVERRIDE", help="for every run")
    given = parser.parse_args()
    rows, fewest = [], min(given.series)
    for count, workers in [(fewest, 1), *((count, 2) for count in given.series)]:
        write(data := given.out / f"data_{count}", count)
        run, crew = given.out / f"run_{count}_{workers}", f"--workers={workers}"
        seconds, memory = measured("fleet", data, crew, f"out={run}", *given.set)
        metrics = json.loads((run / "metrics.json").read_text(encoding="utf-8"))
        scores = f"{len(metrics['series']):,}", f"{metrics['overall']['skill']:.1f}%"
        rows.append([f"{count:,}", workers, f"{seconds:,.0f}", f"{memory:,.0f}", *scores])
        print(rows[-1], file=sys.stderr, flush=True)
    print(markdown(["series", "workers", "seconds", "MB, the largest process", "scored", "skill"], rows))
    one, two = (given.out / f"run_{fewest}_{workers}" / "forecasts.csv" for workers in (1, 2))
    print(
        f"One worker's forecasts.csv {'equals' if filecmp.cmp(one, two, False) else 'DIFFERS from'} that of two."
    )
    data, service = given.out / f"data_{fewest}", given.out / "service"
    updating, _ = measured("update", given.out / f"run_{fewest}_2", data, "-o", service, "--workers=2")
    predicting, _ = measured(
        "predict", service, data, "--missing-weather=fill", "--quantiles=[]", "--workers=2"
    )
    print(f"{fewest:,} series on two workers: update {updating:.0f} s, then predict {predicting:.0f} s.")


if __name__ == "__main__":
    main()
