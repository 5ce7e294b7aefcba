"""Decompositions: `fit(train)`, then `transform(windows)` maps (B, n) to (B, modes + 1, n)."""

from lfnet.decomp.base import Decomposer
from lfnet.decomp.none import NoDecomposition
from lfnet.decomp.vmd import VMD

__all__ = ["VMD", "Decomposer", "NoDecomposition"]
