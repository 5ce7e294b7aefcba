import subprocess
import sys

import numpy as np
import pytest

from lfnet.errors import LfnetError
from lfnet.optimizers import OPTIMIZERS, minimize


def test_the_eighteen_names():
    names = "msfoa sfoa nrbo sparrow clssa salp ifla fla pko pso gwo woa aoa hho ho ga cmaes random"
    assert set(names.split()) <= set(OPTIMIZERS.names())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "ssa"}, "'sparrow'.*'salp'"),
        ({"method": "nrob"}, "Did you mean 'nrbo'"),
        ({"method": "base"}, "no optimizer 'base'"),
        ({"oposition": False}, "Did you mean 'opposition'"),
        ({"opposition": "no"}, "opposition must be true or false"),
        ({"share": 2}, "share must be a number from 0 to 1"),
        ({"method": "clssa", "variant": "new"}, "repaired, paper"),
        ({"evaluations": 0}, "evaluations must be a whole number"),
        ({"seed": -1}, "seed must be a whole number"),
        ({"bounds": []}, "pairs"),
        ({"bounds": (0, 1)}, "pairs"),
        ({"bounds": [(0, 1), (2,)]}, "pairs"),
        ({"bounds": [(1, 1)]}, "low < high"),
        ({"bounds": [(0, np.inf)]}, "low < high"),
        ({"bounds": [(np.nan, 1)]}, "low < high"),
        ({"f": lambda x: x}, "one number"),
        ({"f": lambda x: "low"}, "one number"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(LfnetError, match=message):
        minimize(**{"f": sum, "bounds": [(0, 1), (0, 1)], **arguments})


def test_ask_and_tell_must_alternate_within_the_budget():
    optimizer = OPTIMIZERS.get("pso")([(0, 1)], evaluations=3)
    with pytest.raises(LfnetError, match="Call ask"):
        optimizer.tell([1, 2, 3])
    optimizer.ask()
    with pytest.raises(LfnetError, match="needs 3 values"):
        optimizer.tell([1, 2])
    optimizer.tell([1, 2, 3])
    with pytest.raises(LfnetError, match="spent"):
        optimizer.ask()


def test_the_objective_keeps_its_own_numpy_warnings():
    with pytest.warns(RuntimeWarning, match="divide"):
        minimize(lambda x: x[0] / 0, [(1, 2)], evaluations=40)


def test_imports_nothing_heavier_than_numpy():
    code = "import sys, lfnet.optimizers as o; o.OPTIMIZERS.names(); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"torch", "pandas", "scipy", "optuna", "hydra"} & set(modules.split())
