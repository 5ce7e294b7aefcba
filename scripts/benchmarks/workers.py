"""Times one search on one single-threaded worker and on two, in turns.

    python -m scripts.benchmarks.workers [overrides]

Run it on a machine that is doing nothing else.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import pandas as pd

from scripts.benchmarks.runs import markdown

ROUNDS = 3  # a virtual machine's pace drifts too much for one
SEARCH = ["data=synthetic", "decomp=none", "search=msfoa", "search.trials=60", "trainer.max_steps=800"]
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"), "1"
)


def timed(workers: int, overrides: list[str], out: Path) -> tuple[float, float, float]:
    """The seconds before the first trial is asked for, those of the trials, and those of the whole command."""
    command = [sys.executable, "-m", "lfnet", "train", *SEARCH, *overrides, "trainer.accelerator=cpu"]
    started = time.time()
    done = subprocess.run(
        [*command, f"search.workers={workers}", f"out={out}"],
        env=os.environ | ONE_THREAD,
        capture_output=True,
        text=True,
    )
    whole = time.time() - started
    if done.returncode:
        sys.exit(done.stderr)
    # The study's last change is the last trial's score, or the untuned one.
    first, last = ((out / name).stat().st_mtime for name in ("search.json", "study.db"))
    return first - started, last - first, whole


def one_round(overrides: list[str]) -> tuple[list[float], pd.DataFrame]:
    """A row of the table, and the trials' values with one worker and with two."""
    with tempfile.TemporaryDirectory() as folder:
        one, two = (timed(workers, overrides, Path(folder, str(workers))) for workers in (1, 2))
        values = pd.DataFrame({name: pd.read_csv(Path(folder, name, "trials.csv"))["value"] for name in "12"})
    # Workers start while the command is still importing. The trials are charged for what that costs.
    shared = two[1] + max(0.0, two[0] - one[0])
    return [one[1], shared, one[1] / shared, one[2] / two[2]], values


def main(overrides: list[str]) -> None:
    if hasattr(os, "sched_setaffinity"):  # so that two workers get one core each on any machine
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])
    rows, values = zip(*(one_round(overrides) for _ in range(ROUNDS)), strict=True)
    table = {str(number): row for number, row in enumerate(rows, 1)}
    table["median"] = [median(column) for column in zip(*rows, strict=True)]
    header = ["round", "1 worker, s", "2 workers, s", "speed-up", "of the whole command"]
    cells = [
        [name, f"{alone:.1f}", f"{shared:.1f}", f"{trials:.2f}×", f"{whole:.2f}×"]
        for name, (alone, shared, trials, whole) in table.items()
    ]
    print(markdown(header, cells))
    equal = all(pair["1"].equals(pair["2"]) for pair in values)
    print(f"{len(values[0])} trials; the searches' values {'are equal' if equal else 'differ'}.")


if __name__ == "__main__":
    main(sys.argv[1:])
