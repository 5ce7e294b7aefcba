"""Decompositions: `fit(train)`, then `transform(windows)` maps (B, n) to (B, modes + 1, n)."""

from typing import TYPE_CHECKING, Any

from lfnet.decomp.base import DECOMPOSERS, Decomposer
from lfnet.decomp.none import NoDecomposition

if TYPE_CHECKING:
    from lfnet.decomp.emd import EMD
    from lfnet.decomp.fmd import FMD
    from lfnet.decomp.ssa_vmd import TunedVMD
    from lfnet.decomp.vmd import VMD
    from lfnet.decomp.wavelet import Wavelet

__all__ = ["EMD", "FMD", "VMD", "Decomposer", "NoDecomposition", "TunedVMD", "Wavelet"]

# Imported on first use, so that no method pays for another's numba, SciPy or PyWavelets.
_LAZY = {"EMD": "emd", "FMD": "fmd", "TunedVMD": "ssa_vmd", "VMD": "vmd", "Wavelet": "wavelet"}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'lfnet.decomp' has no attribute {name!r}")
    return DECOMPOSERS.get(_LAZY[name])
