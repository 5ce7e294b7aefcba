"""From an optimizer's coordinate in [-1, 1] to a parameter's value.

Most optimizers drift towards 0, which in this box is the middle of every range and not its lower end.
"""

import math
from decimal import Decimal
from typing import Any

from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution

Distribution = CategoricalDistribution | FloatDistribution | IntDistribution


def decode(coordinate: float, distribution: Distribution) -> Any:
    """A uniform coordinate gives a uniform value, or a log-uniform one on a log scale."""
    if isinstance(distribution, CategoricalDistribution):
        return distribution.choices[_bin(coordinate, len(distribution.choices))]
    low, high = distribution.low, distribution.high
    if distribution.log and isinstance(distribution, IntDistribution):
        value: float = round(_geometric(coordinate, low - 0.5, high + 0.5))
    elif distribution.log:
        value = _geometric(coordinate, low, high)
    elif distribution.step is None:
        value = _linear(coordinate, low, high)
    else:
        # In decimal, three steps of 0.1 are 0.3.
        first, last, step = (Decimal(str(number)) for number in (low, high, distribution.step))
        value = type(low)(first + step * _bin(coordinate, round((last - first) / step) + 1))
    return min(max(value, low), high)


def _bin(coordinate: float, count: int) -> int:
    return min(int((coordinate + 1) / 2 * count), count - 1)


def _linear(coordinate: float, low: float, high: float) -> float:
    return low / 2 + high / 2 + coordinate * (high / 2 - low / 2)


def _geometric(coordinate: float, low: float, high: float) -> float:
    return math.exp(_linear(coordinate, math.log(low), math.log(high)))
