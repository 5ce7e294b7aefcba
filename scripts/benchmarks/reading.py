"""Time and peak memory of reading two million rows of CSV.

    python -m scripts.benchmarks.reading [ROWS]

Each file is read in a fresh process. Memory is that process's peak, imports included (Linux and macOS).
"""

import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd

from lfnet import read_load

KINDS = ("clean", "day first, decimal comma", "UTC offsets", "long, 20 zones")


def write(kind: str, rows: int, path: Path) -> None:
    zones = 20 if kind.startswith("long") else 1
    index = pd.date_range("2000-01-01", periods=rows // zones, freq="5min").repeat(zones)
    noise = np.random.default_rng(0).normal(0, 30, (2, len(index)))
    load = 5000 + 900 * np.sin(index.hour.to_numpy() / 24 * 2 * np.pi) + noise[0]
    table = pd.DataFrame({"time": index, "load": load.round(2), "temperature": (noise[1] / 5).round(1)})
    is_european = kind.startswith("day first")
    if is_european:
        table["time"] = index.strftime("%d.%m.%Y %H:%M")
    if kind == "UTC offsets":
        table["time"] = index.tz_localize("UTC").tz_convert("Europe/Berlin")
    if zones > 1:
        table["zone"] = np.tile([f"Z{number}" for number in range(zones)], rows // zones)
    table.to_csv(path, index=False, sep=";" if is_european else ",", decimal="," if is_european else ".")


def measure(kind: str, path: Path) -> str:
    wall, cpu = time.perf_counter(), time.process_time()
    frame = read_load(path, series="Z7" if kind.startswith("long") else None)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return f"{kind:<26}{len(frame):>10,} steps{wall:>7.1f} s{cpu:>7.1f} s CPU{peak:>7.0f} MB"


def main() -> None:
    rows = int(sys.argv[1]) if len(sys.argv) > 1 else 2_000_000
    pool = ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1)
    with tempfile.TemporaryDirectory() as folder, pool:
        path = Path(folder) / "load.csv"
        for kind in KINDS:
            pool.submit(write, kind, rows, path).result()
            print(pool.submit(measure, kind, path).result(), flush=True)


if __name__ == "__main__":
    main()
