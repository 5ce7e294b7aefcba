"""Milliseconds that the sampler costs a trial, late in a long study.

    python -m scripts.benchmarks.sampler [--trials 2000] [--method msfoa nrbo] [--storage memory sqlite]

Counts the time inside the sampler, its own reads and writes included, over the last tenth of the trials.
Optuna's work of creating a trial and storing its parameters is the same for any sampler and is left out.
"""

import argparse
import tempfile
import time
from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np
import optuna
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution

from lfnet.optimizers import OPTIMIZERS
from lfnet.progress import progress_bar
from lfnet.tuning import MetaheuristicSampler

SPACE = {
    "rate": FloatDistribution(1e-5, 1e-1, log=True),
    "dropout": FloatDistribution(0, 0.5),
    "width": IntDistribution(16, 256, step=16),
    "layers": IntDistribution(1, 4),
    "loss": CategoricalDistribution(["l1", "l2", "huber"]),
}
STORAGES = {"memory": None, "sqlite": "sqlite:///{folder}/study.db"}


class Stopwatch:
    """Adds up the wall and CPU seconds spent in a sampler's hooks."""

    def __init__(self, sampler: MetaheuristicSampler) -> None:
        self.seconds = np.zeros(2)
        for hook in ("before_trial", "sample_relative", "sample_independent", "after_trial"):
            setattr(sampler, hook, self._timed(getattr(sampler, hook)))

    def _timed(self, hook: Callable[..., Any]) -> Callable[..., Any]:
        def timed(*arguments: Any) -> Any:
            self.seconds -= time.perf_counter(), time.process_time()
            result = hook(*arguments)
            self.seconds += time.perf_counter(), time.process_time()
            return result

        return timed


def measure(method: str, storage: str | None, trials: int) -> str:
    def sampler() -> MetaheuristicSampler:
        return MetaheuristicSampler(method, seed=0, evaluations=trials, search_space=SPACE)

    study = optuna.create_study(storage=storage, sampler=sampler())
    stopwatch, elapsed = Stopwatch(study.sampler), [np.zeros(2)]
    with progress_bar(method, trials) as advance:
        for _ in range(trials):
            trial = study.ask(SPACE)
            study.tell(trial, (np.log10(trial.params["rate"]) + 2) ** 2 + trial.params["dropout"])
            elapsed.append(stopwatch.seconds.copy())
            advance()
    wall, cpu = 1000 * np.diff(elapsed, axis=0)[-max(1, trials // 10) :].T
    began = time.process_time()
    sampler().ready(study)
    replay = 1000 * (time.process_time() - began)
    return f"{np.median(wall):.2f} | {wall.mean():.2f} | {cpu.mean():.2f} | {replay:.0f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--trials", type=int, default=2000)
    parser.add_argument("--method", nargs="+", choices=OPTIMIZERS.names(), default=["msfoa"])
    parser.add_argument("--storage", nargs="+", choices=list(STORAGES), default=list(STORAGES))
    arguments = parser.parse_args()
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    print("| method | storage | wall, median | wall, mean | CPU, mean | replaying the whole study, CPU |")
    print("|---|---|---|---|---|---|")
    for method, storage in product(arguments.method, arguments.storage):
        with tempfile.TemporaryDirectory() as folder:
            url = STORAGES[storage]
            figures = measure(method, url and url.format(folder=folder), arguments.trials)
        print(f"| {method} | {storage} | {figures} |")


if __name__ == "__main__":
    main()
