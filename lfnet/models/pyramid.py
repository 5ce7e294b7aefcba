"""Pyraformer's graph: which node may attend to which, and which nodes can reach the head."""

from collections.abc import Sequence

import numpy as np

from lfnet.errors import LfnetError, require_whole


def scale_sizes(length: int, children: Sequence[int]) -> list[int]:
    sizes = [length]
    for count in children:
        sizes.append(sizes[-1] // count)
    if sizes[-1] == 0:
        raise LfnetError(
            f"model.children={list(children)} leaves an empty scale: {length} steps give {sizes} nodes. "
            f"Use fewer children, such as {dividing_children(length)}."
        )
    return sizes


def dividing_children(length: int) -> list[int]:
    """Up to three factors of `length`, so that no step is left over and one top node sees the whole window.

    A week of steps gets one node a day on the last scale but one.
    """

    def factor_up_to(number: int, limit: float) -> int:
        return max(factor for factor in range(1, int(limit + 1e-9) + 1) if number % factor == 0)

    top = 7 if length % 7 == 0 else factor_up_to(length, length ** (1 / 3))
    small = factor_up_to(length // top, (length // top) ** 0.5)
    large = length // top // small
    lower = [large, small] if small == 2 else [small, large]
    return [factor for factor in (*lower, top) if factor > 1] or [1]


def allowed_pairs(length: int, children: Sequence[int], neighbours: int | None) -> np.ndarray:
    """(N, N), true where a node attends: to its neighbours, its parent and its children. Finest scale first."""
    if neighbours is None:
        return np.ones((sum(scale_sizes(length, children)),) * 2, bool)
    require_whole("model.neighbours", neighbours)
    if neighbours % 2 == 0:
        raise LfnetError(
            f"model.neighbours counts a node and both its sides, so it is odd, not {neighbours}."
        )
    sizes = scale_sizes(length, children)
    starts = np.cumsum([0, *sizes])
    allowed = np.zeros((starts[-1], starts[-1]), bool)
    for scale, size in enumerate(sizes):
        nodes = np.arange(size)
        rows = slice(starts[scale], starts[scale + 1])
        allowed[rows, rows] = np.abs(nodes[:, None] - nodes) <= neighbours // 2
        if scale < len(children):
            parents = np.minimum(nodes // children[scale], sizes[scale + 1] - 1)
            allowed[starts[scale] + nodes, starts[scale + 1] + parents] = True
    return allowed | allowed.T


def cone(allowed: np.ndarray, read: np.ndarray, layers: int) -> list[np.ndarray]:
    """The nodes within 0, 1, … `layers` hops of those that are `read`. Each set begins with the one before."""
    reach = [read]
    for _ in range(layers):
        linked = np.flatnonzero(allowed[reach[-1]].any(axis=0))
        reach.append(np.concatenate([reach[-1], np.setdiff1d(linked, reach[-1])]))
    return reach
