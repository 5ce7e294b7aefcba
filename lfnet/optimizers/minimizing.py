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
    """What `minimize` found.

    Args:
        x: The best point.
        fun: Its value, or inf if no value was finite.
        history: The best value so far, after each evaluation.

    Example:
        >>> from lfnet.optimizers import minimize
        >>> result = minimize(sum, [(1, 2), (3, 4)], "pso", evaluations=300)
        >>> result.x.tolist(), result.fun, len(result.history)
        ([1.0, 3.0], 4.0, 300)
    """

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
    """Searches a box for the point at which a function is lowest.

    Args:
        f: Takes a point, an array (d,), and returns one number. NaN and ±inf count as the worst.
        bounds: One (low, high) pair for each of the d dimensions. `f` is never called outside them.
        method: An optimizer's name, from `OPTIMIZERS.names()`.
        evaluations: Exactly how many times `f` is called.
        population: The optimizer's number of members. `population_for` gives one that suits a small budget.
        seed: The seed of the random numbers. None gives a different run each time.
        options: The method's further arguments, which `help(OPTIMIZERS.get(method))` shows.

    Returns:
        A `Result` with the best point, its value and the history of the search.

    Example:
        >>> from lfnet.optimizers import minimize
        >>> minimize(lambda x: ((x - 0.3) ** 2).sum(), [(-1, 1)] * 2).x.round(2).tolist()
        [0.3, 0.3]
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
