"""Decompositions: `fit(train)`, then `transform(windows)` maps (B, n) to (B, modes + 1, n)."""

from typing import TYPE_CHECKING

from lfnet.decomp.base import DECOMPOSERS as DECOMPOSERS
from lfnet.decomp.base import Decomposer
from lfnet.decomp.none import NoDecomposition
from lfnet.lazy import lazy_names

if TYPE_CHECKING:
    from lfnet.decomp.ceemdan import CEEMDAN
    from lfnet.decomp.emd import EMD
    from lfnet.decomp.fmd import FMD
    from lfnet.decomp.ssa_vmd import TunedVMD
    from lfnet.decomp.vmd import VMD
    from lfnet.decomp.wavelet import Wavelet

__all__ = ["CEEMDAN", "EMD", "FMD", "VMD", "Decomposer", "NoDecomposition", "TunedVMD", "Wavelet"]
__getattr__, __dir__ = lazy_names(
    __name__,
    {
        "CEEMDAN": "ceemdan",
        "EMD": "emd",
        "FMD": "fmd",
        "TunedVMD": "ssa_vmd",
        "VMD": "vmd",
        "Wavelet": "wavelet",
    },
)
