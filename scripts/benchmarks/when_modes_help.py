"""When does a causal decomposition help? VMD against none, by task, head and window; and the other methods.

    python -m scripts.benchmarks.when_modes_help DATA OUT [--page docs/research/decomposing.md]
"""

import time
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lfnet import Forecaster, read_load
from scripts.benchmarks import ledger
from scripts.benchmarks.runs import TEST_YEARS, parser_for

SETS, SEEDS = ("australia", "isone", "panama"), 3
TASKS, HEADS, WINDOWS = ("one_step", "day_ahead"), ("plain", "frame"), ("1d", "7d")
OTHER_METHODS = ("ssa_vmd", "fmd", "emd", "ceemdan", "wavelet")
PARTS = ("network", "forecast")
STRIDE = 5  # between the scored origins one step ahead; it meets every time of day equally often


class Setting(NamedTuple):
    task: str
    head: str
    window: str
    decomp: str


SETTINGS = [
    *(Setting(*setting) for setting in product(TASKS, HEADS, WINDOWS, ("none", "vmd"))),
    *(Setting("one_step", "plain", "1d", method) for method in OTHER_METHODS),
]


def run_name(setting: Setting, name: str, seed: int) -> str:
    return "/".join([*setting, name, str(seed)])


def scores(file: Path, year: int, setting: Setting, seed: int) -> dict[str, float]:
    """The MAE over that year, after the two years before it."""
    started, frame = time.process_time(), read_load(file).loc[str(year - 2) : str(year)]
    task = {"name": setting.task, "window": setting.window}
    forecaster = Forecaster({"head": setting.head}, setting.decomp, task, seed=seed, progress=False)
    data = forecaster.datamodule(frame, test_start=f"{year}-01-01")
    origins = data.test[:: STRIDE if setting.task == "one_step" else 1]
    forecasts = forecaster.fit(data).fitted.forecast(data.dataset, origins)
    actual = data.dataset.timeline.actual(origins)
    errors = {part: float(np.nanmean(np.abs(forecasts[part] - actual))) for part in PARTS}
    return errors | {"cpu_seconds": time.process_time() - started}


def measure(data: Path, file: Path) -> None:
    done = ledger.read(file)
    for seed, name, setting in product(range(SEEDS), SETS, SETTINGS):
        if (run := run_name(setting, name, seed)) not in done:
            ledger.add(file, run, scores(data / f"{name}.csv", TEST_YEARS[name] - 1, setting, seed))
