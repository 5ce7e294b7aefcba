"""Feature mode decomposition: filters learned on the training series, then frozen."""

from dataclasses import dataclass

import numpy as np
from scipy.fft import dct, idct, rfft

from lfnet.decomp.base import Decomposer, deviation, is_flat
from lfnet.decomp.fmd_filters import learn_filters
from lfnet.errors import LfnetError, require_choice, require_number, require_whole

PEAK_BINS = 2048  # a filter's peak is found on this fixed grid, so its gain does not depend on the window
FLOOR = 1e-12  # where no filter passes anything, all share alike


@dataclass(eq=False)
class FMD(Decomposer):
    """Feature mode decomposition: `fit` learns FIR filters that bring out what recurs, and windows go through them.

    The filters adapt to raise their outputs' correlated kurtosis, which takes a week of load and 10 `taps`
    samples. The defaults are the NRBO paper's improved method; `noise=0, prune="kurtosis"` is the original.

    Args:
        modes: The number of filters that are kept.
        taps: The length of a filter. A window needs at least twice as many samples.
        spare: The number of further filters that adapt at first, and are then dropped one by one.
        iterations: The budget of updates for each filter.
        noise: The noise added to the training series while fitting, in its standard deviations.
        prune: Of the two most alike filters, the one with less "energy" or less "kurtosis" is dropped.
        output: "partition" shares each frequency among the modes by the filters' power there, so that the
            modes add up to the load. "filter" gives the filters' outputs, which are delayed and do not.
        seed: The seed of the noise.

    Example:
        >>> import numpy as np
        >>> from lfnet.decomp import FMD
        >>> load = 100 + 10 * np.sin(2 * np.pi * np.arange(336) / 24)
        >>> *modes, residual = FMD(modes=3).fit(load).transform([load])[0]
        >>> len(modes), np.allclose(sum(modes), load)
        (3, True)
    """

    name = "fmd"

    modes: int = 5
    taps: int = 24
    spare: int = 2
    iterations: int = 20
    noise: float = 0.1
    prune: str = "energy"
    output: str = "partition"
    seed: int = 0

    def __post_init__(self) -> None:
        require_whole("decomp.modes", self.modes)
        require_whole("decomp.taps", self.taps, least=3)
        require_whole("decomp.spare", self.spare, least=0)
        require_whole("decomp.iterations", self.iterations)
        require_number("decomp.noise", self.noise, most=100)
        require_choice("decomp.prune rule", self.prune, ("energy", "kurtosis"))
        require_choice("decomp.output", self.output, ("partition", "filter"))
        require_whole("decomp.seed", self.seed, least=0)
        self.filters_: list[list[float]] | None = None  # (modes, (spare + 1) (taps - 1) + 1), slow to fast
        self.mean_ = 0.0

    @property
    def n_modes(self) -> int:
        return self.modes

    @property
    def min_length(self) -> int:
        return 2 * self.taps

    def describe(self) -> str:
        return f"{super().describe()}, filters of {self.taps} taps pruned by {self.prune}"

    def _learn(self, train: np.ndarray, steps_per_day: int) -> None:
        from lfnet.progress import progress_bar  # a loaded model never shows it

        self._require_training(train, max(10 * self.taps, 7 * steps_per_day))
        if is_flat(train[None])[0]:
            raise LfnetError("fmd cannot learn filters from a constant series. Train on another span.")
        self.mean_ = float(train.mean())
        standard = (train - self.mean_) / deviation(train[None])[0]
        noisy = standard + self.noise * np.random.default_rng(self.seed).standard_normal(len(train))
        bank = self.modes + self.spare
        with progress_bar("Learning FMD filters", sum(range(self.modes, bank + 1))) as advance:
            survivors = learn_filters(
                noisy, self.modes, bank, self.taps, self.iterations, 2 * steps_per_day, self.prune, advance
            )
        filters = np.array([survivor.cascade for survivor in survivors])
        power = (_shares(filters, len(train)) * dct(standard)) ** 2  # (K, n)
        centroids = power @ np.arange(len(train)) / power.sum(axis=1)
        self.filters_ = filters[np.argsort(centroids, kind="stable")].tolist()

    def gains(self, length: int) -> np.ndarray:
        """How the fitted filters share the frequencies among the modes.

        Args:
            length: The number of samples in a window.

        Returns:
            (modes, length): column j has each mode's share of `j / (2 length)` cycles per sample, and sums to 1.
        """
        return _shares(self._filters(), length)

    def _filters(self) -> np.ndarray:
        if self.filters_ is None:
            raise self._unfitted()
        return np.array(self.filters_)

    def _modes(self, windows: np.ndarray) -> np.ndarray:
        if self.output == "filter":
            return self._filtered(windows)
        mean = windows.mean(axis=1, keepdims=True, dtype=np.float64).astype(windows.dtype)  # (B, 1)
        gains = self.gains(windows.shape[1]).astype(windows.dtype)
        modes = idct(dct(windows - mean)[:, None] * gains, overwrite_x=True)  # (B, K, n)
        modes[:, 0] += mean
        return modes

    def _filtered(self, windows: np.ndarray) -> np.ndarray:
        # Tap by tap, not by FFT, so that no later sample touches an earlier one even by round-off.
        count, length = windows.shape
        centred = np.ascontiguousarray((windows - self.mean_).T)  # (n, B): a shift is then one block
        modes = np.zeros((self.modes, length, count), windows.dtype)
        for mode, taps in zip(modes, self._filters().tolist(), strict=True):
            for lag, tap in enumerate(taps[:length]):
                mode[lag:] += tap * centred[: length - lag]
        return modes.transpose(2, 0, 1)  # (B, K, n)


def _shares(filters: np.ndarray, length: int) -> np.ndarray:
    power = _power(filters, length) / _power(filters, PEAK_BINS).max(axis=1, keepdims=True) + FLOOR
    return power / power.sum(axis=0)


def _power(filters: np.ndarray, bins: int) -> np.ndarray:
    """(K, taps) -> (K, bins), at the frequencies `j / (2 bins)`."""
    finer = -(-filters.shape[1] // (2 * bins))  # a transform shorter than the filter would cut it off
    return np.abs(rfft(filters, 2 * bins * finer)[:, :-1:finer]) ** 2
