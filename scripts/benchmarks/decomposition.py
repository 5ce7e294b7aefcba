"""Speed and memory of the decompositions on real load, against the libraries that serve as test oracles.

python -m scripts.benchmarks.decomposition DATA_FOLDER [--file victoria.csv] [--only vmd]

One-core figures are CPU time, the least of several rounds in which the rivals take turns.
"""

import argparse
import os
import resource
import sys
import time
import warnings
from collections.abc import Callable, Mapping
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd

from lfnet import LfnetWarning
from lfnet.decomp import EMD, FMD, VMD, TunedVMD, Wavelet
from lfnet.decomp.vmd import CENTRES
from lfnet.progress import hide_progress

WEEK, YEAR, MILLION = 336, 17_520, 1_000_000
MODES, ALPHA, TOL = 6, 2000, 1e-7
ROUNDS = 5


def use_threads(count: int) -> None:
    os.environ["OMP_NUM_THREADS"] = str(count)  # lfnet reads it at each call


def spread_windows(load: np.ndarray, length: int, count: int) -> np.ndarray:
    starts = np.linspace(0, len(load) - length, count).astype(int)
    return np.stack([load[start : start + length] for start in starts])


def least_times(
    jobs: Mapping[str, Callable[[], object]],
    clock: Callable[[], float] = time.process_time,
    rounds: int = ROUNDS,
) -> dict[str, float]:
    """Seconds for each job. The first round, which may compile, is never the least."""
    least = dict.fromkeys(jobs, np.inf)
    for _ in range(rounds):
        for name, job in jobs.items():
            start = clock()
            job()
            least[name] = min(least[name], clock() - start)
    return least


def vmd_against_libraries(windows: np.ndarray) -> None:
    import fast_vmdpy
    import vmdpy

    def one_by_one(library: Callable[..., object]) -> None:
        for window in windows:
            library(window / window.std(), ALPHA, 0, MODES, False, 1, TOL)

    vmd = VMD(MODES, ALPHA, TOL)
    seconds = least_times(
        {
            "lfnet float64": partial(vmd.transform, windows),
            "lfnet float32": partial(vmd.transform, windows.astype(np.float32)),
            "fast-vmdpy": partial(one_by_one, fast_vmdpy.VMD),
        }
    )
    seconds |= least_times({"vmdpy": partial(one_by_one, vmdpy.VMD)}, rounds=1)
    show(f"VMD, K = {MODES}", seconds, windows, min("fast-vmdpy", "vmdpy", key=seconds.__getitem__))


def vmd_centres(load: np.ndarray) -> None:
    """Apart from the libraries: another start gives other modes, so it is no race with them."""
    cut = len(load) * 2 // 3
    windows = spread_windows(load[cut:], WEEK, 96)
    single = windows.astype(np.float32)
    print(
        f"\nVMD's centres, learned on the first two thirds; {len(windows)} later windows of {WEEK}, one core"
    )
    print(f"  {'':<10}{'float64, ms':>13}{'float32, ms':>13}{'mean sweeps':>13}{'gap':>8}")
    uniform = VMD(MODES, ALPHA, TOL).solve(windows)[0]
    for centres in CENTRES:
        vmd = VMD(MODES, ALPHA, TOL, centres=centres).fit(load[:cut], 48)
        jobs = {str(batch.dtype): partial(vmd.transform, batch) for batch in (windows, single)}
        times = "".join(f"{taken / len(windows) * 1e3:13.3f}" for taken in least_times(jobs).values())
        modes, _, sweeps = vmd.solve(windows)
        gap = np.median(np.abs(modes - uniform).max(axis=(1, 2)) / windows.std(axis=1))
        print(f"  {centres:<10}{times}{sweeps.mean():13.0f}{gap:8.3f}")
    print("  gap: a window's largest difference from `uniform`, in standard deviations; the median")


def emd_against_library(windows: np.ndarray) -> None:
    import PyEMD

    def one_by_one() -> None:
        for window in windows:
            PyEMD.EMD()((window - window.mean()) / window.std())

    jobs: dict[str, Callable[[], object]] = {
        "lfnet, with grouping": partial(EMD().transform, windows),
        "EMD-signal, without": one_by_one,
    }
    show("EMD", least_times(jobs, rounds=3), windows, "EMD-signal, without")


def every_method(load: np.ndarray) -> None:
    methods = [VMD(), TunedVMD(), FMD(), EMD(), Wavelet()]
    fits = least_times({method.name: partial(method.fit, load, 48) for method in methods}, rounds=2)
    batch = spread_windows(load, WEEK, 64).astype(np.float32)
    batches = least_times({method.name: partial(method.transform, batch) for method in methods})
    series = np.resize(load, (1, 100_000))
    wholes = least_times({method.name: partial(method.transform, series) for method in methods}, rounds=2)
    print(
        f"\nDefaults: fit on {len(load):,} samples; float32 batches of 64 x {WEEK}; 100,000 samples at once"
    )
    for name, fit in fits.items():
        print(f"  {name:<10}{fit:8.2f} s{batches[name] / 64 * 1e3:10.3f} ms a window{wholes[name]:8.2f} s")


def show(title: str, seconds: dict[str, float], windows: np.ndarray, rival: str) -> None:
    print(f"\n{title}, {len(windows)} windows of {windows.shape[1]:,} samples, one core")
    for name, taken in seconds.items():
        print(f"  {name:<22}{taken / len(windows) * 1e3:10.3f} ms a window{seconds[rival] / taken:8.1f}x")


def two_cores(load: np.ndarray) -> None:
    def on(threads: int, windows: np.ndarray) -> None:
        use_threads(threads)
        VMD(MODES, ALPHA, TOL).transform(windows)

    print("\nVMD on two cores against one, wall time (both must be idle)")
    for length, count in ((WEEK, 4096), (YEAR, 64)):
        for dtype in ("float64", "float32"):
            windows = spread_windows(load, length, count).astype(dtype)
            jobs = {"one": partial(on, 1, windows), "two": partial(on, 2, windows)}
            seconds = least_times(jobs, time.perf_counter, rounds=10)
            print(f"  {count:>5,} windows of {length:>6,}, {dtype}{seconds['one'] / seconds['two']:8.2f}x")
    use_threads(1)


def peak_megabytes(load: np.ndarray) -> float:
    VMD().transform(np.resize(load, (1, MILLION)))
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e6 / 1024
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path, help="the folder of load files")
    parser.add_argument(
        "--file", default="victoria.csv", help="a half-hourly file there, with a column `load`"
    )
    parser.add_argument("--only", choices=["vmd"], help="only VMD's speed: rivals, centres and two cores")
    arguments = parser.parse_args()
    path = arguments.folder / arguments.file
    if not path.is_file():
        parser.error(f"there is no {path}")
    load = pd.read_csv(path)["load"].dropna().to_numpy(np.float64)
    if len(load) < YEAR:
        parser.error(f"{path} has {len(load)} loads, but {YEAR} are needed")
    use_threads(1)
    if not arguments.only:
        # First and in a process of its own, so that nothing else counts towards the peak.
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            peak = pool.submit(peak_megabytes, load).result()
        print(f"VMD of a million samples in float64: {peak:.0f} MB in all")
    vmd_against_libraries(spread_windows(load, WEEK, 96))
    vmd_against_libraries(spread_windows(load, YEAR, 3))
    vmd_centres(load)
    two_cores(load)
    if not arguments.only:
        emd_against_library(spread_windows(load, WEEK, 96))
        with hide_progress(), warnings.catch_warnings(action="ignore", category=LfnetWarning):
            every_method(load)


if __name__ == "__main__":
    main()
