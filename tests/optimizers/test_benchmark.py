"""The benchmark script, and the MSFOA paper's table of CEC2017 means."""

import json
import subprocess
import sys

import numpy as np
import pytest
from scipy.optimize import differential_evolution

from scripts.benchmarks import optimizers as benchmark


@pytest.mark.parametrize("problem", benchmark.classic_problems(), ids=lambda problem: problem.name)
@pytest.mark.parametrize("placement", benchmark.PLACEMENTS)
def test_classic_minima_lie_in_the_box(problem, placement):
    known = {"f3": -0.5, "f4": (0.089842, -0.712656), "f5": (np.pi, 2.275), "f6": (0, -1)}
    placed = problem.placed(placement)
    best = np.add(known.get(problem.name, 0), problem.shift * (placement == "shifted"))
    assert np.all((best > placed.bounds[:, 0]) & (best < placed.bounds[:, 1]))
    assert placed.function(best[None])[0] == pytest.approx(problem.minimum, abs=1e-9)
    found = differential_evolution(
        lambda x: placed.function(x.T),
        placed.bounds,
        maxiter=20,
        seed=0,
        polish=False,
        vectorized=True,
        updating="deferred",
    )
    assert found.fun >= problem.minimum - 1e-9


def test_verdicts():
    low = np.arange(1.0, 11)
    pairs = [(low, low + 20), (low + 20, low), (low, low + 0.5), (low * 1e-20, low * 1e-12)]
    assert [benchmark.verdict(*pair) for pair in pairs] == ["<", ">", "=", "="]


@pytest.mark.slow
def test_the_script_resumes(tmp_path):
    command = [sys.executable, "-m", benchmark.__name__, str(tmp_path), "--suite", "tuning", "--runs"]
    subprocess.run([*command, "1"], check=True)
    kept = tmp_path / "curves" / "tuning" / "sphere-shifted-pso.json"
    marked = [7.0] * benchmark.CHECKPOINTS
    kept.write_text(json.dumps([marked]))
    subprocess.run([*command, "2"], check=True)
    first, second = json.loads(kept.read_text())
    assert first == marked != second
    assert "of 2 runs" in (tmp_path / "tables.md").read_text(encoding="utf-8")
    assert (tmp_path / "tuning.png").exists()


def cec_mean(contender, number, evaluations=15_030):
    pytest.importorskip("minionpy")
    problem = next(problem for problem in benchmark.cec_problems() if problem.name == f"F{number}")
    suite = benchmark.Suite(benchmark.cec_problems, [contender], 30, evaluations)
    return problem.minimum + np.mean(
        [benchmark.run_once(suite, problem, contender, s)[-1] for s in range(10)]
    )


@pytest.mark.slow
@pytest.mark.parametrize(("contender", "matches"), [("sfoa", True), ("sfoa-no-carry", False)])
def test_sfoa_matches_the_paper_only_with_carry(contender, matches):
    for number, published, tolerance in [(5, 783, 0.06), (7, 1090, 0.06), (10, 8260, 0.1)]:
        assert (abs(cec_mean(contender, number) / published - 1) < tolerance) == matches
    assert (cec_mean(contender, 1) > 1e8) == matches


@pytest.mark.slow
@pytest.mark.parametrize(
    ("contender", "evaluations", "published"),
    [("woa", 15_030, {1: 4.66e9, 4: 1370}), ("hho", 21_000, {1: 4.64e8, 4: 702})],
)
def test_rivals_match_the_paper(contender, evaluations, published):
    for number, mean in published.items():
        assert 1 / 3 < cec_mean(contender, number, evaluations) / mean < 3


@pytest.mark.slow
@pytest.mark.parametrize("number", [1, 9, 10])
def test_msfoa_beats_sfoa_at_equal_evaluations(number):
    assert cec_mean("msfoa", number) < cec_mean("sfoa", number)
