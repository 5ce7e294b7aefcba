"""Empirical mode decomposition, regrouped by sample entropy into a fixed number of modes."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from lfnet.decomp.base import Decomposer, deviation
from lfnet.decomp.sample_entropy import sample_entropy
from lfnet.decomp.sifting import sift
from lfnet.errors import LfnetError, require_number


class EMD(Decomposer):
    """Sums each window's components into the groups that `edges` cut out of the range of sample entropy.

    A group without a component is a zero channel. The window's mean goes to the first. `fit` learns nothing.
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
        return 16

    def groups(self, entropies: np.ndarray) -> np.ndarray:
        """The mode to which a component of each entropy belongs."""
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
