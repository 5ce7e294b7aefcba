"""When does a causal decomposition help? VMD against none, by task, head and window.

python -m scripts.benchmarks.when_modes_help DATA OUT [--page docs/research/decomposing.md]
"""

import time
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lfnet import Forecaster, read_load
from scripts.benchmarks import ledger
from scripts.benchmarks.runs import TEST_YEARS, markdown

SETS, SEEDS = ("australia", "isone", "panama"), 3
TASKS, HEADS, WINDOWS = ("one_step", "day_ahead"), ("plain", "frame"), ("1d", "7d")
PARTS = ("network", "forecast")
FORECASTS = {
    "plain head": ("plain", "network"),
    "default head": ("frame", "network"),
    "default blend": ("frame", "forecast"),
}
STRIDE = 5  # between the scored origins one step ahead; it meets every time of day equally often


class Setting(NamedTuple):
    task: str
    head: str
    window: str
    decomp: str


SETTINGS = [Setting(*setting) for setting in product(TASKS, HEADS, WINDOWS, ("none", "vmd"))]


def run_name(setting: Setting, name: str, seed: int) -> str:
    return "/".join([*setting, name, str(seed)])


def scores(file: Path, year: int, setting: Setting, seed: int) -> dict[str, float]:
    """The MAE over that year, after the two years before it."""
    started, frame = time.process_time(), read_load(file).loc[str(year - 2) : str(year)]
    task = {"name": setting.task, "window": setting.window}
    model = {"head": setting.head, "blend": setting.head != "plain"}  # as in the papers, and by default
    forecaster = Forecaster(model, setting.decomp, task, seed=seed, progress=False)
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


def tables(results: ledger.Results) -> dict[str, str]:
    def errors(setting: Setting, part: str) -> np.ndarray:
        return ledger.stacked(results, part, ["/".join(setting)], SETS, range(SEEDS))[0]  # (sets, seeds)

    def changes(own: np.ndarray, base: np.ndarray) -> list[str]:
        ratios = own.mean(axis=1) / base.mean(axis=1)
        marks = ["**" * abs(ledger.sign_of_gap(*pair)) for pair in zip(own, base, strict=True)]
        cells = [f"{mark}{ratio - 1:+.1%}{mark}" for ratio, mark in zip(ratios, marks, strict=True)]
        return [*cells, f"{ratios.mean() - 1:+.1%}"]

    def table(task: str) -> str:
        lines = []
        for name, (head, part) in FORECASTS.items():
            day, day_modes, week, week_modes = (
                errors(Setting(task, head, *rest), part) for rest in product(WINDOWS, ("none", "vmd"))
            )
            lines += [
                [name, "a day of load: MAE", *(f"{mae:.1f}" for mae in day.mean(axis=1)), "base"],
                ["", "a week of load, against the day", *changes(week, day)],
                ["", "the day with VMD, against the day", *changes(day_modes, day)],
                ["", "the week with VMD, against the week", *changes(week_modes, week)],
            ]
        return markdown(["forecast", "window", *SETS, "mean"], lines)

    return {task: table(task) for task in TASKS}


def main() -> None:
    given = ledger.study_parser(__doc__).parse_args()
    measure(given.data, given.out / "decomposing.csv")
    ledger.publish(tables, given.out / "decomposing.csv", given.page)


if __name__ == "__main__":
    main()
