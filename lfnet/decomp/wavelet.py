"""Wavelet denoising (Donoho and Johnstone, 1995): one mode, the denoised load. The residual is the noise."""

from dataclasses import dataclass

import numpy as np
import pywt

from lfnet.decomp.base import FLAT, Decomposer
from lfnet.errors import LfnetError, require_choice, require_number, require_whole

MEDIAN_OF_NOISE = 0.6745  # the median magnitude of unit Gaussian noise


@dataclass(eq=False)
class Wavelet(Decomposer):
    """Wavelet denoising: the one mode is the denoised load, and the residual is the noise. `fit` learns nothing.

    Args:
        wavelet: The name of a discrete wavelet of PyWavelets, such as "coif5", "db4" or "haar".
        levels: The number of levels of detail. A window needs (filter length - 1) 2^levels samples.
        threshold: Detail coefficients no larger than this become zero. A number is in the load's unit. "fixed"
            is the universal threshold for each window's noise level. "heuristic" lowers that to the one of
            least estimated risk (SURE) at the levels that hold more than noise.
        rule: "hard" leaves the other coefficients as they are, and "soft" shrinks them by the threshold.

    Example:
        >>> from lfnet.decomp import Wavelet
        >>> denoised, noise = Wavelet("haar", levels=1, threshold=2).transform([[10, 12, 20, 40]])[0]
        >>> denoised.round().tolist()
        [11.0, 11.0, 20.0, 40.0]
    """

    name = "wavelet"

    wavelet: str = "coif5"
    levels: int = 3
    threshold: str | float = "heuristic"
    rule: str = "hard"

    def __post_init__(self) -> None:
        if self.wavelet not in pywt.wavelist(kind="discrete"):
            raise LfnetError(
                f"decomp.wavelet must name a discrete wavelet of PyWavelets, such as coif5, sym10, db8 or "
                f"haar, not {self.wavelet!r}."
            )
        require_whole("decomp.levels", self.levels)
        require_number("decomp.levels", self.levels, least=1, most=20)
        if isinstance(self.threshold, str):
            require_choice("decomp.threshold", self.threshold, ("heuristic", "fixed"))
        else:
            require_number("decomp.threshold", self.threshold)
        require_choice("decomp.rule", self.rule, ("hard", "soft"))

    @property
    def n_modes(self) -> int:
        return 1

    @property
    def min_length(self) -> int:
        return (pywt.Wavelet(self.wavelet).dec_len - 1) * 2**self.levels

    def describe(self) -> str:
        return f"wavelet, {self.wavelet}, {self.levels} levels, {self.rule} rule, threshold {self.threshold}"

    def _modes(self, windows: np.ndarray) -> np.ndarray:
        length = windows.shape[1]
        precise = windows.astype(np.float64)  # also a copy: PyWavelets rejects read-only views
        trend, *details = pywt.wavedec(precise, self.wavelet, "symmetric", self.levels)
        noise = np.median(np.abs(details[-1]), axis=1, keepdims=True) / MEDIAN_OF_NOISE  # (B, 1)
        clean = noise[:, 0] <= FLAT * np.abs(precise).max(axis=1)
        noise[clean] = np.abs(precise[clean]).max(axis=1, keepdims=True)  # any that divides safely
        kept = [shrink(detail, self._limit(detail, noise, length), self.rule) for detail in details]
        denoised = pywt.waverec([trend, *kept], self.wavelet, "symmetric")[:, :length]
        if isinstance(self.threshold, str):
            denoised[clean] = precise[clean]
        return denoised[:, None]  # (B, 1, n)

    def _limit(self, detail: np.ndarray, noise: np.ndarray, length: int) -> np.ndarray | float:
        if not isinstance(self.threshold, str):
            return self.threshold
        if self.threshold == "fixed":
            return noise * np.sqrt(2 * np.log(length))
        return heuristic_threshold(detail, noise)


def shrink(detail: np.ndarray, limit: np.ndarray | float, rule: str) -> np.ndarray:
    """Zeroes the coefficients no larger than `limit`. The soft rule also shrinks the others by it."""
    survivors = detail if rule == "hard" else detail - np.sign(detail) * limit
    return np.where(np.abs(detail) > limit, survivors, 0.0)


def heuristic_threshold(detail: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Coefficients (B, m) and their noise level (B, 1) -> thresholds (B, 1)."""
    count = detail.shape[1]
    universal = noise * np.sqrt(2 * np.log(count))
    sizes = np.sort(np.abs(detail), axis=1)
    squares = (sizes / noise) ** 2
    energy, rank = squares.cumsum(axis=1), np.arange(1, count + 1)
    risk = count - 2 * rank + energy + (count - rank) * squares  # Stein's, at each size
    # A coefficient's own size, not the root of its square, so that its tie with itself is exact.
    safest = np.take_along_axis(sizes, risk.argmin(axis=1, keepdims=True), axis=1)
    only_noise = (energy[:, -1:] - count) / count < np.log2(count) ** 1.5 / np.sqrt(count)
    return np.where(only_noise, universal, np.minimum(universal, safest))
