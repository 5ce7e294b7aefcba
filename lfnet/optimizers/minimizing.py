"""Runs an optimizer on a Python function."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lfnet.errors import LfnetError
from lfnet.optimizers.base import Array, ranked_values
from lfnet.optimizers.catalog import OPTIMIZERS


@dataclass(frozen=True, eq=False)
class Result:
    """The best point, its value, and the best value so far after each evaluation."""

    x: Array
    fun: float
    history: Array


def minimize(
    f: Callable[[Array], float],
    bounds: ArrayLike,
    method: str = "msfoa",
    evaluations: int = 3000,
    population: int = 30,
    seed: int | None = 0,
    **options: Any,
) -> Result:
    """Calls `f` exactly `evaluations` times, inside `bounds`: one (low, high) pair for each dimension.

    NaN and ±inf count as the worst value; if `f` gives nothing else, `fun` is inf.
    `options` go to the method.
    """
    optimizer = OPTIMIZERS.build(method, options, bounds, evaluations, population, seed)
    batches = []
    while not optimizer.done:
        values = ranked_values([f(point) for point in optimizer.ask()])
        if values.size != len(values):
            raise LfnetError(f"f must return one number, not an array of shape {values.shape[1:]}.")
        batches.append(values.ravel())
        optimizer.tell(batches[-1])
    return Result(optimizer.best_x, optimizer.best_value, np.minimum.accumulate(np.concatenate(batches)))
