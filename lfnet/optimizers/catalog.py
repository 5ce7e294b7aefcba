"""The optimizers by name, and the population that suits a budget."""

import math
from typing import Any

from lfnet.errors import LfnetError, require_whole
from lfnet.optimizers.base import Optimizer
from lfnet.registry import Registry

_PAPERS_POPULATION = 30


class _OptimizerRegistry(Registry[Optimizer]):
    def get(self, name: str) -> type[Optimizer]:
        if str(name).lower() == "ssa":
            raise LfnetError(
                "'ssa' names two optimizers. Choose 'sparrow' (sparrow search) or 'salp' (salp swarm)."
            )
        return super().get(name)

    def preset_of(self, part: type[Optimizer]) -> dict[str, Any]:
        return {}  # its options are search.options


OPTIMIZERS: Registry[Optimizer] = _OptimizerRegistry("optimizer", Optimizer, "search")


def population_for(method: str, evaluations: int) -> int:
    """The population that suits a budget: about as many members as iterations.

    Args:
        method: an optimizer's name.
        evaluations: the budget.

    Returns:
        A size from the method's minimum up to the papers' 30.

    Example:
        >>> population_for("pso", 100)
        10
    """
    require_whole("evaluations", evaluations)
    optimizer = OPTIMIZERS.get(method)
    balanced = round(math.sqrt(evaluations / optimizer.evaluations_per_member))
    return max(optimizer.min_population, min(balanced, _PAPERS_POPULATION))
