"""Do the papers' optimizers earn their place? They, their bases, TPE, CMA-ES and random search tune the kernel.

    python -m scripts.benchmarks.tuning DATA OUT [--page docs/research/optimizers.md]
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Self

import numpy as np
import optuna
from scipy import stats

from lfnet import read_load
from lfnet.members import Examples
from lfnet.members.kernel import Kernel
from lfnet.members.kernel_tuning import Case, best_point, box_of, charged_error, unless_worse
from lfnet.scoring.significance import holm
from lfnet.training import IMFDataModule
from scripts.benchmarks import ledger
from scripts.benchmarks.runs import HARD_SETS, TEST_YEARS, markdown, parser_for

BASES = {"msfoa": "sfoa", "clssa": "salp", "ifla": "fla"}
METHODS = ("msfoa", "sfoa", "clssa", "salp", "ifla", "fla", "nrbo", "sparrow", "tpe", "cmaes", "random")
SETS = ("victoria", "nsw", "china_area1", "substation", "solar_homes", "isone")
BUDGETS, SEEDS, LEVEL = (100, 300, 1000), 10, 0.05
SPANS = ("objective", "validation", "after")


@dataclass(frozen=True)
class Problem:
    """The tuning of one set's kernel, whose replay goes on through the validation span and the year after it."""

    case: Case
    validation_days: int

    @classmethod
    def of(cls, data: Path, name: str) -> Self:
        frame = read_load(data / f"{name}.csv")
        if year := TEST_YEARS.get(name):
            frame = frame.loc[: str(year)]
        module = IMFDataModule(frame, "none", split=HARD_SETS.get(name) or (f"{year - 1}-01-01", f"{year}-01-01"))
        days, module.validation = len(module.validation), np.append(module.validation, module.test)
        (case,) = Kernel()._cases(Examples(module.dataset, module.strata[0], 0, datamodule=module), True)
        assert case.validation_days == len(module.validation)
        return cls(case, days)

    def errors(self, point: np.ndarray) -> np.ndarray:
        """For each of the SPANS."""
        later = np.split(self.case.validation_errors(point), [self.validation_days])
        return np.array([np.exp(charged_error([self.case], point)), *map(np.mean, later)])

    def gains(self, point: np.ndarray) -> dict[str, float]:
        """In % of the untuned errors."""
        gains = 100 * (1 - self.errors(point) / self.errors(np.zeros_like(point)))
        return dict(zip(SPANS, gains.tolist(), strict=True))

    def best_points(self, method: str, seed: int) -> Iterator[np.ndarray]:
        """For each of the BUDGETS."""
        cases = [self.case]
        if method != "tpe":
            yield from (best_point(cases, method, budget, seed) for budget in BUDGETS)
            return

        def objective(trial: optuna.Trial) -> float:
            point = [trial.suggest_float(f"{number:02}", *ends) for number, ends in enumerate(box_of(cases))]
            return charged_error(cases, np.array(point))

        study, used = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed)), 0
        for budget in BUDGETS:  # TPE knows no budget, so a longer search goes on from a shorter one
            study.optimize(objective, budget - used)
            used = budget
            yield unless_worse(cases, np.array([value for _, value in sorted(study.best_params.items())]))


def measured(data: Path, file: Path) -> dict[str, np.ndarray]:
    """For each span, (methods, budgets, sets, seeds)."""
    done = ledger.read(file)
    for name in SETS:
        problem = None
        for seed, method in product(range(SEEDS), METHODS):
            runs = [f"{method}/{budget}/{name}/{seed}" for budget in BUDGETS]
            if runs[-1] not in done:
                problem = problem or Problem.of(data, name)
                for run, point in zip(runs, problem.best_points(method, seed), strict=True):
                    ledger.add(file, run, problem.gains(point))
    done, axes = ledger.read(file), (METHODS, BUDGETS, SETS, range(SEEDS))
    results = [done["/".join(map(str, run))] for run in product(*axes)]
    return {span: np.reshape([result[span] for result in results], [*map(len, axes)]) for span in SPANS}


def main() -> None:
    arguments = parser_for(__doc__).parse_args()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    measured(arguments.data, arguments.out / "tuning.csv")


if __name__ == "__main__":
    main()
