"""Variational mode decomposition (Dragomiretskiy and Zosso, 2014), on the cosine transform.

The reference code mirrors the signal and takes an FFT. That spectrum is the signal's DCT-II times a fixed
phase, and every update is a real gain, so n real numbers do the work of 2n complex ones.
"""

import numpy as np
from scipy.fft import dct, idct

from lfnet.decomp.base import Decomposer, deviation
from lfnet.decomp.vmd_sweeps import sweep_bands
from lfnet.errors import require_choice, require_number, require_whole

ALPHA_LIMIT = 1e12


class VMD(Decomposer):
    """`modes` narrow bands whose centres adapt to each window.

    A band's gain is `1 / (1 + alpha (f - centre)²)`, as in the reference code; the article has `2 alpha`.
    Each window is divided by its standard deviation, so that `tol` does not depend on the load's unit.
    `dc` pins the first mode at frequency zero; by default `fit` does so when the series has little level.
    """

    name = "vmd"

    def __init__(
        self, modes: int = 6, alpha: float = 2000, tol: float = 1e-7, dc: bool | None = None
    ) -> None:
        require_whole("decomp.modes", modes)
        require_number("decomp.alpha", alpha, least=1e-3, most=ALPHA_LIMIT)
        require_number("decomp.tol", tol)
        require_choice("decomp.dc setting", dc, (None, True, False))
        self.modes = modes
        self.alpha = alpha
        self.tol = tol
        self.dc = dc
        self.dc_ = bool(dc)

    @property
    def n_modes(self) -> int:
        return self.modes

    @property
    def min_length(self) -> int:
        return 4 * self.modes

    def describe(self) -> str:
        return f"{super().describe()}, alpha {self.alpha:g}"

    def _learn(self, train: np.ndarray, steps_per_day: int) -> None:
        if self.dc is None:
            unit = train / (np.abs(train).max() or 1.0)
            self.dc_ = bool(abs(unit.mean()) < unit.std())

    def _modes(self, windows: np.ndarray) -> np.ndarray:
        return self.solve(windows)[0]

    def solve(self, windows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For float windows (B, n) that are not constant: modes (B, K, n), centres (B, K), sweeps (B,)."""
        count, length = windows.shape
        scale = deviation(windows)  # (B, 1)
        spectra = np.ascontiguousarray(dct(windows / scale, overwrite_x=True))
        bands = np.empty((count, self.modes, length), windows.dtype)
        centres = np.empty((count, self.modes), windows.dtype)
        sweeps = np.empty(count, np.int64)
        sweep_bands(spectra, float(self.alpha), float(self.tol), self.dc_, bands, centres, sweeps)
        modes = idct(bands, overwrite_x=True)
        modes *= scale[:, :, None]
        return modes, centres, sweeps
