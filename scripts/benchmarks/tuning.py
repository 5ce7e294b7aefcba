"""Do the papers' optimizers earn their place? They, their bases, TPE, CMA-ES and random search tune the kernel.

python -m scripts.benchmarks.tuning DATA OUT [--page docs/research/which-optimizer.md]
"""

from collections.abc import Iterator, Sequence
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
from lfnet.members.kernel_tuning import REACH, Case, best_point, box_of, charged_error, unless_worse
from lfnet.scoring.significance import holm
from lfnet.training import IMFDataModule
from scripts.benchmarks import ledger
from scripts.benchmarks.runs import HARD_SETS, TEST_YEARS, markdown

FIVE = ("msfoa", "clssa", "ifla", "nrbo", "sparrow")
BASES = {"msfoa": "sfoa", "clssa": "salp", "ifla": "fla"}
OPTIMIZERS = ("msfoa", "sfoa", "clssa", "salp", "ifla", "fla", "nrbo", "sparrow", "tpe", "cmaes")
# CMA-ES starts at the untuned settings, which are good. Drawing as it does at first shows what that is worth.
CENTRED, CENTRED_DEVIATION = "centred", REACH / 3
METHODS = (*OPTIMIZERS, CENTRED, "random")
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
        module = IMFDataModule(
            frame, "none", split=HARD_SETS.get(name) or (f"{year - 1}-01-01", f"{year}-01-01")
        )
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
        if own := {"tpe": self._by_tpe, CENTRED: self._around_the_centre}.get(method):
            return own(seed)
        return (best_point([self.case], method, budget, seed) for budget in BUDGETS)

    def _around_the_centre(self, seed: int) -> Iterator[np.ndarray]:
        cases = [self.case]
        points = np.random.default_rng(seed).normal(0, CENTRED_DEVIATION, (BUDGETS[-1], len(box_of(cases))))
        points = points.clip(-REACH, REACH)
        values = [charged_error(cases, point) for point in points]
        return (unless_worse(cases, points[np.argmin(values[:budget])]) for budget in BUDGETS)

    def _by_tpe(self, seed: int) -> Iterator[np.ndarray]:
        cases = [self.case]

        def objective(trial: optuna.Trial) -> float:
            point = [trial.suggest_float(f"{number:02}", *ends) for number, ends in enumerate(box_of(cases))]
            return charged_error(cases, np.array(point))

        study, used = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed)), 0
        for budget in BUDGETS:  # TPE knows no budget, so a longer search goes on from a shorter one
            study.optimize(objective, budget - used)
            used = budget
            yield unless_worse(cases, np.array([value for _, value in sorted(study.best_params.items())]))


def measure(data: Path, file: Path) -> None:
    done = ledger.read(file)
    for name in SETS:
        problem = None
        for seed, method in product(range(SEEDS), METHODS):
            runs = [f"{method}/{budget}/{name}/{seed}" for budget in BUDGETS]
            if runs[-1] not in done:
                problem = problem or Problem.of(data, name)
                for run, point in zip(runs, problem.best_points(method, seed), strict=True):
                    if run not in done:
                        ledger.add(file, run, problem.gains(point))


def gaps(gains: np.ndarray, pairs: Sequence[tuple[str, str]]) -> tuple[np.ndarray, np.ndarray]:
    """From `gains` (methods, budgets, sets, seeds): each pair's difference (pairs, budgets), and if it is significant.

    A seed's mean over the sets is one sample. Welch's test, Holm-corrected over the pairs of a budget.
    """
    own, rivals = (gains.mean(axis=2)[[*map(METHODS.index, side)]] for side in zip(*pairs, strict=True))
    p_values = stats.ttest_ind(own, rivals, axis=2, equal_var=False).pvalue
    return (own - rivals).mean(axis=2), np.apply_along_axis(holm, 0, p_values) < LEVEL


def marked(value: float, form: str, gap: float, is_significant: bool) -> str:
    mark = ("**" if gap > 0 else "*") * bool(is_significant)
    return f"{mark}{value:{form}}{mark}"


def tables(results: ledger.Results) -> dict[str, str]:
    spans = [ledger.stacked(results, span, METHODS, BUDGETS, SETS, range(SEEDS)) for span in SPANS]
    gains = np.concatenate(spans, axis=1)  # (methods, spans × budgets, sets, seeds)
    columns = [
        f"{span}, {budget:,}" if budget == BUDGETS[0] else f"{budget:,}"
        for span in SPANS
        for budget in BUDGETS
    ]

    means, tested = gains.mean(axis=(2, 3)), gaps(gains, [(method, "random") for method in METHODS[:-1]])
    against_random = [
        [f"`{method}`", *(marked(mean, ".1f", *test) for mean, *test in zip(*line, strict=True))]
        for method, *line in zip(METHODS[:-1], means[:-1], *tested, strict=True)
    ]
    against_random.append(["`random`", *(f"{mean:.1f}" for mean in means[-1])])

    pairs = [*BASES.items(), *((method, "cmaes") for method in FIVE)]
    between = [
        [
            "`{}` less `{}`".format(*pair),
            *(marked(gap, "+.1f", gap, sure) for gap, sure in zip(*line, strict=True)),
        ]
        for pair, *line in zip(pairs, *gaps(gains, pairs), strict=True)
    ]
    return {
        "kernel gains": markdown(["method", *columns], against_random),
        "kernel pairs": markdown(["difference", *columns], between),
    }


def main() -> None:
    given = ledger.study_parser(__doc__).parse_args()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    measure(given.data, given.out / "tuning.csv")
    ledger.publish(tables, given.out / "tuning.csv", given.page)


if __name__ == "__main__":
    main()
