"""Empirical mode decomposition, regrouped by sample entropy into a fixed number of modes."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from lfnet.decomp.base import Decomposer, deviation
from lfnet.decomp.sample_entropy import sample_entropy
from lfnet.decomp.sifting import SHORTEST, sift
from lfnet.errors import LfnetError, require_number


class EMD(Decomposer):
    """Empirical mode decomposition, whose components are summed into a fixed number of modes by sample entropy.

    A mode that receives no component is zero, and the window's mean goes to the first mode. A window needs
    at least 16 samples. `fit` learns nothing.

    Args:
        edges: The rising entropies at which one mode ends and the next begins. There is one more mode than edges.

    Example:
        >>> import numpy as np
        >>> from lfnet.decomp import EMD
        >>> load = 100 + 10 * np.sin(2 * np.pi * np.arange(336) / 24)
        >>> *modes, residual = EMD(edges=[0.01, 0.1]).transform([load])[0]
        >>> len(modes), np.allclose(sum(modes), load)
        (3, True)
    """

    name = "emd"

    def __init__(self, edges: Sequence[float] = (0.001, 0.01, 0.1)) -> None:
        if isinstance(edges, str) or not isinstance(edges, Sequence | np.ndarray) or len(edges) == 0:
            raise LfnetError(f"decomp.edges must be a list such as [0.001,0.01,0.1], not {edges!r}.")
        for edge in edges:
            require_number("Each of decomp.edges", edge)
        if any(low >= high for low, high in pairwise(edges)):
            raise LfnetError(f"decomp.edges must rise, as in [0.001,0.01,0.1], but are {list(edges)}.")
        self.edges = [float(edge) for edge in edges]

    @property
    def n_modes(self) -> int:
        return len(self.edges) + 1

    @property
    def min_length(self) -> int:
        return SHORTEST

    def groups(self, entropies: np.ndarray) -> np.ndarray:
        """Sorts components into modes.

        Args:
            entropies: The components' sample entropies.

        Returns:
            The number of each one's mode, from 0. An entropy on an edge goes to the higher mode.
        """
        return np.searchsorted(self.edges, entropies, side="right")

    def _modes(self, windows: np.ndarray) -> np.ndarray:
        precise = windows.astype(np.float64, copy=False)  # sifting amplifies round-off
        mean, scale = precise.mean(axis=1, keepdims=True), deviation(precise)  # (B, 1)
        components, owners = sift((precise - mean) / scale)  # (C, n), (C,)
        modes = np.zeros((len(windows), self.n_modes, windows.shape[1]))
        groups = self.groups(sample_entropy(components))
        for component, owner, group in zip(components, owners.tolist(), groups.tolist(), strict=True):
            modes[owner, group] += component
        modes *= scale[:, :, None]
        modes[:, 0] += mean
        return modes
