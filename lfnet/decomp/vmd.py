"""Variational mode decomposition (Dragomiretskiy and Zosso, 2014), on the cosine transform.

The reference code mirrors the signal and takes an FFT. That spectrum is the signal's DCT-II times a fixed
phase, and every update is a real gain, so n real numbers do the work of 2n complex ones.
"""

import numba
import numpy as np
from scipy.fft import dct, idct

from lfnet.decomp.base import Decomposer
from lfnet.errors import require_choice, require_number, require_whole

MAX_SWEEPS = 499
LANES = 16  # spectra are padded with zeros to whole vectors, which spares the loop its scalar tail


class VMD(Decomposer):
    """`modes` narrow bands whose centres adapt to each window.

    A band's gain is `1 / (1 + alpha (f - centre)²)`, as in the reference code; the article has `2 alpha`.
    Each window is divided by its standard deviation, so that `tol` does not depend on the load's unit.
    `dc` pins the first mode at frequency zero; by default `fit` does so when the series has little level.
    """

    name = "vmd"

    def __init__(self, modes: int = 6, alpha: float = 2000, tol: float = 1e-7, dc: bool | None = None) -> None:
        require_whole("decomp.modes", modes)
        require_number("decomp.alpha", alpha, most=1e12)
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
        peak = np.abs(windows).max(axis=1, keepdims=True)
        scale = peak * (windows / peak).std(axis=1, keepdims=True)  # squares of huge loads would overflow
        spectra = np.zeros((count, -(-length // LANES) * LANES), windows.dtype)
        spectra[:, :length] = dct(windows / scale)
        frequencies = (np.arange(spectra.shape[1]) / (2 * length)).astype(windows.dtype)
        bands = np.empty((count, self.modes, length), windows.dtype)
        centres = np.empty((count, self.modes), windows.dtype)
        sweeps = np.empty(count, np.int64)
        alpha = windows.dtype.type(self.alpha)
        _sweep(spectra, frequencies, alpha, 2.0 * length * self.tol, self.dc_, bands, centres, sweeps)
        modes = idct(bands, overwrite_x=True)
        modes *= scale[:, :, None]
        return modes, centres, sweeps


@numba.njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def _sweep(
    spectra: np.ndarray,
    frequencies: np.ndarray,
    alpha: float,
    threshold: float,
    dc: bool,
    bands: np.ndarray,
    centres: np.ndarray,
    sweeps: np.ndarray,
) -> None:
    """Fills `bands`, `centres` and `sweeps`, slow to fast. `spectra` is left holding the residuals."""
    count, modes, length = bands.shape
    real = spectra.dtype.type
    work = np.empty((modes, spectra.shape[1]), spectra.dtype)
    centre = np.empty(modes, spectra.dtype)
    for window in range(count):
        residual = spectra[window]
        work[:] = 0
        for k in range(modes):
            centre[k] = k / (2 * modes)
        for sweep in range(MAX_SWEEPS):
            change = real(0)
            for k in range(modes):
                band, omega = work[k], centre[k]
                power, moment = real(0), real(0)
                for j in range(len(residual)):
                    offered = residual[j] + band[j]
                    distance = frequencies[j] - omega
                    kept = offered / (real(1) + alpha * distance * distance)
                    change += (kept - band[j]) * (kept - band[j])
                    band[j] = kept
                    residual[j] = offered - kept
                    power += kept * kept
                    moment += frequencies[j] * (kept * kept)
                if power > 0 and not (dc and k == 0):
                    centre[k] = moment / power
            sweeps[window] = sweep + 1
            if change <= threshold:
                break
        for k in range(modes):
            rank = 0
            for other in range(modes):
                rank += centre[other] < centre[k] or (centre[other] == centre[k] and other < k)
            centres[window, rank] = centre[k]
            for j in range(length):
                bands[window, rank, j] = work[k, j]
