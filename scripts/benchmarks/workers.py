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


def main(overrides: list[str]) -> None:
    if hasattr(os, "sched_setaffinity"):  # so that two workers get one core each on any machine
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])
    with tempfile.TemporaryDirectory() as folder:
        one, two = (timed(workers, overrides, Path(folder, str(workers))) for workers in (1, 2))
        first, second = (pd.read_csv(Path(folder, name, "trials.csv"))["value"] for name in "12")
    print(f"{'':<15}{'1 worker':>10}{'2 workers':>11}{'speed-up':>10}")
    # Workers start while the command is still importing. The trials are charged for what that costs.
    delay = max(0.0, two[0] - one[0])
    for label, alone, shared in (("trials", one[1], two[1] + delay), ("whole command", one[2], two[2])):
        print(f"{label:<15}{alone:>8.1f} s{shared:>9.1f} s{alone / shared:>9.2f}×")
    print(f"The two workers' trials include {delay:.1f} s by which their start delayed the command.")
    print(
        f"{len(first)} trials; the two searches' values {'are equal' if first.equals(second) else 'differ'}."
    )


if __name__ == "__main__":
    main(sys.argv[1:])
