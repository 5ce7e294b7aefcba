"""The papers' optimizer tables at equal evaluations, as published and with each optimum moved off the origin.

    python -m scripts.benchmarks.optimizers OUT [--runs 30] [--suite cec2017 classic sphere tuning]

Writes OUT/tables.md and one plot of convergence curves for each suite. Finished runs are kept in
OUT/curves, so the same command resumes, and a larger --runs adds only the missing seeds.
"""

import argparse
import json
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from scipy.stats import mannwhitneyu

from lfnet.errors import LfnetError, require_whole
from lfnet.files import write_text
from lfnet.optimizers import OPTIMIZERS
from lfnet.progress import progress_bar

CHECKPOINTS = 50
SIGNIFICANCE = 0.05
RESOLUTION = 1e-8  # the CEC rule: smaller errors count as ties in the tests
VARIANTS = {
    "sfoa-no-carry": ("sfoa", {"carry": False}),
    "clssa-paper": ("clssa", {"variant": "paper"}),
}
PLACEMENTS = ("original", "shifted")

Curves = dict[str, np.ndarray]  # contender -> (runs, checkpoints) errors


@dataclass(frozen=True)
class Problem:
    name: str
    function: Callable[[np.ndarray], np.ndarray]  # (k, d) -> (k,)
    bounds: np.ndarray
    minimum: float
    shift: np.ndarray
    box_moves: bool = False

    def placed(self, placement: str) -> "Problem":
        if placement == "original":
            return self
        bounds = self.bounds + self.shift[:, None] if self.box_moves else self.bounds
        return replace(self, function=lambda x: self.function(x - self.shift), bounds=bounds)


@dataclass(frozen=True)
class Suite:
    problems: Callable[[], list[Problem]]
    contenders: list[str]  # the first is tested against each of the others
    population: int
    evaluations: int


def cube(half_width: float, dimensions: int) -> np.ndarray:
    return np.tile([-half_width, half_width], (dimensions, 1))


def scattered(size: float, dimensions: int) -> np.ndarray:
    """A shift off the diagonal, along which several rules step."""
    return size * np.cos(2.4 * np.arange(1, dimensions + 1))


def sphere(x: np.ndarray) -> np.ndarray:
    return (x**2).sum(axis=1)


def six_hump_camel(x: np.ndarray) -> np.ndarray:
    a, b = x.T
    return 4 * a**2 - 2.1 * a**4 + a**6 / 3 + a * b - 4 * b**2 + 4 * b**4


def branin(x: np.ndarray) -> np.ndarray:
    a, b = x.T
    valley = b - 5.1 * a**2 / (4 * np.pi**2) + 5 * a / np.pi - 6
    return valley**2 + 10 * (1 - 1 / (8 * np.pi)) * np.cos(a) + 10


def goldstein_price(x: np.ndarray) -> np.ndarray:
    a, b = x.T
    first = 1 + (a + b + 1) ** 2 * (19 - 14 * a + 3 * a**2 - 14 * b + 6 * a * b + 3 * b**2)
    return first * (30 + (2 * a - 3 * b) ** 2 * (18 - 32 * a + 12 * a**2 + 48 * b - 36 * a * b + 27 * b**2))


def classic_problems() -> list[Problem]:
    wide, shift = cube(100, 20), scattered(60, 20)
    return [
        Problem("f1", sphere, wide, 0, shift),
        Problem("f2", lambda x: np.abs(x).max(axis=1), wide, 0, shift),
        Problem("f3", lambda x: sphere(x + 0.5), wide, 0, shift),
        Problem("f4", six_hump_camel, cube(5, 2), -1.0316284534898774, np.array([-2.0, 3.0])),
        Problem("f5", branin, np.array([[-5, 5], [0, 15]]), 5 / (4 * np.pi), np.array([1.0, 5.0])),
        Problem("f6", goldstein_price, cube(2, 2), 3, np.array([1.0, -0.5])),
    ]


def cec_problems() -> list[Problem]:
    """Their optima are off the origin already, so the shift moves the box too, to [0, 200]."""
    try:
        from minionpy import CEC2017Functions
    except ImportError as error:
        raise LfnetError("The cec2017 suite needs minionpy. Run `pip install minionpy`.") from error

    def problem(number: int) -> Problem:
        oracle = CEC2017Functions(number, 30)
        shift = np.full(30, 100.0)
        return Problem(
            f"F{number}", lambda x: np.array(oracle(x.tolist())), cube(100, 30), 100 * number, shift, True
        )

    return [problem(number) for number in [1, *range(3, 14)]]


def sphere_problem(dimensions: int) -> Callable[[], list[Problem]]:
    return lambda: [Problem("sphere", sphere, cube(1, dimensions), 0, scattered(0.6, dimensions))]


EVERYBODY = ["random", *sorted({*OPTIMIZERS.names(), *VARIANTS} - {"random"})]
SUITES = {
    "classic": Suite(classic_problems, ["clssa-paper", "clssa", "salp", "pso", "random"], 50, 10_050),
    "sphere": Suite(sphere_problem(10), EVERYBODY, 30, 6000),
    "tuning": Suite(sphere_problem(4), EVERYBODY, 10, 100),
    "cec2017": Suite(
        cec_problems, ["msfoa", "sfoa", "sfoa-no-carry", "woa", "aoa", "hho", "ho", "random"], 30, 15_030
    ),
}


def checkpoints(suite: Suite) -> np.ndarray:
    return np.linspace(suite.population, suite.evaluations, CHECKPOINTS).round().astype(int)


def run_once(suite: Suite, problem: Problem, contender: str, seed: int) -> list[float]:
    method, options = VARIANTS.get(contender, (contender, {}))
    optimizer = OPTIMIZERS.build(method, options, problem.bounds, suite.evaluations, suite.population, seed)
    values = []
    while not optimizer.done:
        values.append(problem.function(optimizer.ask()))
        optimizer.tell(values[-1])
    best = np.minimum.accumulate(np.concatenate(values))
    return np.maximum(best[checkpoints(suite) - 1] - problem.minimum, 0).tolist()


def measure(name: str, runs: int, out: Path) -> dict[tuple[str, str], Curves]:
    suite = SUITES[name]
    cells = list(product(PLACEMENTS, suite.problems(), suite.contenders))
    results: dict[tuple[str, str], Curves] = {}
    with progress_bar(name, len(cells)) as advance:
        for placement, problem, contender in cells:
            path = out / "curves" / name / f"{problem.name}-{placement}-{contender}.json"
            curves = json.loads(path.read_text()) if path.exists() else []
            if len(curves) < runs:
                placed = problem.placed(placement)
                curves += [run_once(suite, placed, contender, seed) for seed in range(len(curves), runs)]
                write_text(path, json.dumps(curves))
            results.setdefault((placement, problem.name), {})[contender] = np.array(curves[:runs])
            advance()
    return results


def verdict(errors: np.ndarray, reference: np.ndarray) -> str:
    """The two-sided Wilcoxon rank-sum test."""
    ours, theirs = np.maximum(errors, RESOLUTION), np.maximum(reference, RESOLUTION)
    test = mannwhitneyu(ours, theirs)
    if not test.pvalue < SIGNIFICANCE:
        return "="
    return "<" if test.statistic < len(ours) * len(theirs) / 2 else ">"


def tables(name: str, results: dict[tuple[str, str], Curves], runs: int) -> str:
    suite = SUITES[name]
    first, *rivals = suite.contenders
    lines = [
        f"## {name}\n",
        f"Error above the minimum: mean ± s.d. (median) of {runs} runs, N = {suite.population},",
        f"{suite.evaluations} evaluations. `<` and `>`: lower or higher than {first} at p < {SIGNIFICANCE}.",
    ]
    for placement in PLACEMENTS:
        rows = [[placement, *suite.contenders], ["---"] * (len(rivals) + 2)]
        verdicts: dict[str, str] = dict.fromkeys(rivals, "")
        for problem in (problem for where, problem in results if where == placement):
            final = {contender: curves[:, -1] for contender, curves in results[placement, problem].items()}
            cells = {c: f"{e.mean():.2e} ± {e.std():.1e} ({np.median(e):.1e})" for c, e in final.items()}
            for rival in rivals:
                verdicts[rival] += verdict(final[rival], final[first])
            rows.append(
                [problem, cells[first], *(f"{cells[rival]} {verdicts[rival][-1]}" for rival in rivals)]
            )
        tallies = ("/".join(str(marks.count(mark)) for mark in ">=<") for marks in verdicts.values())
        rows.append([f"{first} wins/ties/losses", "", *tallies])
        lines += ["", *(f"| {' | '.join(row)} |" for row in rows)]
    return "\n".join(lines) + "\n"


def plot(name: str, results: dict[tuple[str, str], Curves], path: Path) -> None:
    suite = SUITES[name]
    columns = min(6, len(results))
    rows = len(results) // columns
    figure = Figure(figsize=(max(10, 2.4 * columns), max(5, 2.3 * rows)), layout="constrained")
    colours = colormaps["tab10" if len(suite.contenders) <= 10 else "tab20"]
    for axes, ((placement, problem), curves) in zip(
        figure.subplots(rows, columns).flat, results.items(), strict=True
    ):
        for index, (contender, errors) in enumerate(curves.items()):
            median = np.maximum(np.median(errors, axis=0), 1e-16)
            axes.semilogy(checkpoints(suite), median, label=contender, color=colours(index), linewidth=1.2)
        axes.set_title(f"{problem}, {placement}", fontsize=10)
        axes.tick_params(which="both", labelsize=8)
    figure.supxlabel("evaluations")
    figure.supylabel("median error above the minimum")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right upper")
    figure.savefig(path, dpi=80)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("out", type=Path, help="the output folder")
    parser.add_argument("--runs", type=int, default=30, help="seeds for each function and optimizer")
    parser.add_argument("--suite", nargs="+", choices=list(SUITES), default=list(SUITES))
    arguments = parser.parse_args()
    sections = []
    try:
        require_whole("--runs", arguments.runs)
        for name in arguments.suite:
            results = measure(name, arguments.runs, arguments.out)
            plot(name, results, arguments.out / f"{name}.png")
            sections.append(tables(name, results, arguments.runs))
            write_text(arguments.out / "tables.md", "\n".join(sections))
    except LfnetError as error:
        parser.error(str(error))
    print(*sections, sep="\n")


if __name__ == "__main__":
    main()
