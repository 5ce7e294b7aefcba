"""Variational mode decomposition (Dragomiretskiy and Zosso, 2014), on the cosine transform.

The reference code mirrors the signal and takes an FFT. That spectrum is the signal's DCT-II times a fixed
phase, and every update is a real gain, so n real numbers do the work of 2n complex ones.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import dct, idct

from lfnet.decomp.base import Decomposer, deviation, is_flat
from lfnet.decomp.vmd_sweeps import sweep_bands
from lfnet.errors import LfnetError, require_choice, require_number, require_whole

ALPHA_LIMIT = 1e12
CENTRES = ("uniform", "learned", "fixed")
TRAINING_WEEKS = 256  # enough for a steady median


@dataclass(eq=False)
class VMD(Decomposer):
    """Variational mode decomposition: splits each window into narrow frequency bands whose centres adapt to it.

    Args:
        modes: The number of bands, K. A window needs at least 4 K samples.
        alpha: The larger, the narrower the bands. A band's gain at frequency f, in cycles per sample, is
            `1 / (1 + alpha (f - centre)²)`, as in the reference code; the article has `2 alpha`.
        tol: The iteration stops once the modes change by less. Each window is divided by its standard
            deviation, so this does not depend on the load's unit.
        dc: Whether to pin the first mode at frequency zero. By default `fit` does so if the series' mean is
            smaller than its standard deviation.
        centres: "uniform" starts them evenly spaced, as in the reference code. "learned" starts them where
            `fit` found them in the training weeks, and "fixed" also keeps them there, which is much faster.

    Example:
        >>> import numpy as np
        >>> from lfnet.decomp import VMD
        >>> load = 100 + 10 * np.sin(2 * np.pi * np.arange(336) / 24)
        >>> level, daily, residual = VMD(modes=2).fit(load).transform([load])[0]
        >>> round(level.mean()), round(daily.std())
        (100, 7)
    """

    name = "vmd"

    modes: int = 6
    alpha: float = 2000
    tol: float = 1e-7
    dc: bool | None = None
    centres: str = "uniform"

    def __post_init__(self) -> None:
        require_whole("decomp.modes", self.modes)
        require_number("decomp.alpha", self.alpha, least=1e-3, most=ALPHA_LIMIT)
        require_number("decomp.tol", self.tol)
        require_choice("decomp.dc setting", self.dc, (None, True, False))
        require_choice("decomp.centres setting", self.centres, CENTRES)
        self.dc_ = bool(self.dc)
        self.centres_: list[float] | None = None

    @property
    def n_modes(self) -> int:
        return self.modes

    @property
    def min_length(self) -> int:
        return 4 * self.modes

    def describe(self) -> str:
        centres = "" if self.centres == "uniform" else f", {self.centres} centres"
        return f"{super().describe()}, alpha {self.alpha:g}{centres}"

    def _learn(self, train: np.ndarray, steps_per_day: int) -> None:
        if self.dc is None:
            unit = train / (np.abs(train).max() or 1.0)
            self.dc_ = bool(abs(unit.mean()) < unit.std())
        if self.centres != "uniform":
            self.centres_ = self._typical_centres(train, 7 * steps_per_day)

    def _typical_centres(self, train: np.ndarray, week: int) -> list[float]:
        """The median of where the centres end from the uniform start, over weeks spread through `train`."""
        self._require_training(train, self.min_length)
        weeks = sliding_window_view(train, min(max(week, self.min_length), len(train)))
        weeks = weeks[np.linspace(0, len(weeks) - 1, min(len(weeks), TRAINING_WEEKS)).astype(int)]
        weeks = weeks[~is_flat(weeks)]
        if not len(weeks):
            raise LfnetError(
                f"{self.name} cannot learn centres from constant training load. "
                "Train on another span, or use decomp.centres=uniform."
            )
        ends = VMD(self.modes, self.alpha, self.tol, self.dc_).solve(weeks)[1]  # (B, K)
        return [float(centre) for centre in np.median(ends, axis=0)]

    def _start(self) -> np.ndarray:
        if self.centres == "uniform":
            return np.arange(self.modes) / (2 * self.modes)
        if self.centres_ is None or len(self.centres_) != self.modes:  # the compiled loop checks no bounds
            raise self._unfitted()
        return np.array(self.centres_)

    def _modes(self, windows: np.ndarray) -> np.ndarray:
        return self.solve(windows)[0]

    def _write_modes(self, windows: np.ndarray, channels: np.ndarray) -> None:
        self._solve_into(windows, channels)

    def solve(self, windows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Decomposes without the checks and the residual of `transform`, and tells where the centres ended.

        Args:
            windows: A float array (B, n), finite, in which no row is constant.

        Returns:
            The modes (B, K, n), their centres (B, K) in cycles per sample, and the iterations taken (B,).
        """
        modes = np.empty((len(windows), self.modes, windows.shape[1]), windows.dtype)
        return modes, *self._solve_into(windows, modes)

    def _solve_into(self, windows: np.ndarray, channels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Fills the first K of `channels` (B, K or more, n), and returns the centres and the sweeps."""
        count, length = windows.shape
        start, bands = self._start(), channels[:, : self.modes]  # (K,), (B, K, n)
        centres, sweeps = np.tile(start.astype(windows.dtype), (count, 1)), np.zeros(count, np.int64)
        if self.centres == "fixed":
            gains = settled_gains(start, self.alpha, length).astype(windows.dtype)  # (K, n)
            bands[:] = idct(dct(windows)[:, None] * gains, overwrite_x=True)
            return centres, sweeps
        scale = deviation(windows)  # (B, 1)
        spectra = np.ascontiguousarray(dct(windows / scale, overwrite_x=True))
        sweep_bands(spectra, start, float(self.alpha), float(self.tol), self.dc_, channels, centres, sweeps)
        modes = idct(bands, overwrite_x=True)
        modes *= scale[:, :, None]
        if not np.may_share_memory(modes, bands):  # SciPy works in place, but does not promise to
            bands[:] = modes
        return centres, sweeps


def settled_gains(centres: np.ndarray, alpha: float, length: int) -> np.ndarray:
    """(K, n): each band's share of each bin, once sweeps that leave the centres alone change nothing.

    There `band = (residual + band) / (1 + d²)`, so a band is the residual over d², and all sum to the bin.
    """
    squares = alpha * (np.arange(length) / (2 * length) - centres[:, None]) ** 2
    weights = 1 / np.maximum(squares, 1e-20)  # a bin on a centre goes wholly to that band
    return np.asarray(weights / (1 + weights.sum(axis=0)))
