"""Times one search on one single-threaded worker and on two.

    python -m scripts.benchmarks.workers [overrides]

Run it on a machine that is doing nothing else.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

SEARCH = ["data=synthetic", "decomp=none", "search=msfoa", "search.trials=60", "trainer.max_steps=800"]
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"), "1"
)


def timed(workers: int, overrides: list[str], out: Path) -> tuple[float, float]:
    """The seconds of the trials, with the workers' start, and those of the whole command."""
    command = [sys.executable, "-m", "lfnet", "train", *SEARCH, *overrides, "trainer.accelerator=cpu"]
    started = time.perf_counter()
    done = subprocess.run(
        [*command, f"search.workers={workers}", f"out={out}"],
        env=os.environ | ONE_THREAD,
        capture_output=True,
        text=True,
    )
    whole = time.perf_counter() - started
    if done.returncode:
        sys.exit(done.stderr)
    return (out / "trials.csv").stat().st_mtime - (out / "search.json").stat().st_mtime, whole


def main(overrides: list[str]) -> None:
    if hasattr(os, "sched_setaffinity"):  # so that two workers get one core each on any machine
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])
    with tempfile.TemporaryDirectory() as folder:
        one, two = (timed(workers, overrides, Path(folder, str(workers))) for workers in (1, 2))
        first, second = (pd.read_csv(Path(folder, name, "trials.csv"))["value"] for name in "12")
    print(f"{'':<15}{'1 worker':>10}{'2 workers':>11}{'speed-up':>10}")
    for label, alone, shared in zip(("trials", "whole command"), one, two, strict=True):
        print(f"{label:<15}{alone:>8.1f} s{shared:>9.1f} s{alone / shared:>9.2f}×")
    print(
        f"{len(first)} trials; the two searches' values {'are equal' if first.equals(second) else 'differ'}."
    )


if __name__ == "__main__":
    main(sys.argv[1:])
