"""Random draws and arithmetic that appear in the rules of several optimizers."""

import math
from collections.abc import Callable

import numpy as np

from lfnet.optimizers.base import Array, Indices

_BETA = 1.5
LEVY_SIGMA = (
    math.gamma(1 + _BETA)
    * math.sin(math.pi * _BETA / 2)
    / (math.gamma((1 + _BETA) / 2) * _BETA * 2 ** ((_BETA - 1) / 2))
) ** (1 / _BETA)


def levy(rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
    """Heavy-tailed steps by Mantegna's method, β = 1.5."""
    return LEVY_SIGMA * rng.standard_normal(shape) / np.abs(rng.standard_normal(shape)) ** (1 / _BETA)


def signs(rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
    return np.where(rng.random(shape) < 0.5, -1.0, 1.0)


def distinct(rng: np.random.Generator, rows: int, count: int, among: int) -> Indices:
    """(rows, count) indices below `among`, with no repeat within a row."""
    return rng.random((rows, among)).argsort(axis=1)[:, :count]


def orbit(draw: Callable[[], Array], chaotic_map: Callable[[Array], Array], count: int) -> Array:
    """`count` successive images of a drawn vector. A coordinate that leaves (0, 1) is drawn again."""
    z, rows = draw(), []
    for _ in range(count):
        z = chaotic_map(z)
        escaped = (z <= 0) | (z >= 1)
        if escaped.any():
            z = np.where(escaped, draw(), z)
        rows.append(z)
    return np.array(rows)


def quotient(top: Array | float, bottom: Array | float, otherwise: float) -> Array:
    """top / bottom, or `otherwise` where that is not finite."""
    result = np.divide(top, bottom)
    return np.where(np.isfinite(result), result, otherwise)


def round_half_up(value: float) -> int:
    """As in MATLAB, which the papers use; Python rounds halves to even."""
    return math.floor(value + 0.5)


def share_of(members: int, share: float) -> int:
    return max(1, round_half_up(share * members))


def ranking(values: Array) -> Indices:
    """Best first, ties in their order."""
    return np.argsort(values, kind="stable")
