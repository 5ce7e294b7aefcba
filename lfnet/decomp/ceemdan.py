"""Complete ensemble EMD with adaptive noise (Torres et al., 2011), by the local means of Colominas et al. (2014)."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from lfnet.decomp.base import Decomposer, deviation
from lfnet.decomp.compiling import compiled
from lfnet.decomp.sifting import SHORTEST, local_mean, sift
from lfnet.errors import LfnetError, require_number, require_whole

SPENT_RANGE, SPENT_SUM = 0.01, 0.05  # of a remainder with nothing left to sift, in standard deviations


@dataclass(eq=False)
class CEEMDAN(Decomposer):
    """EMD in which each step averages over noisy copies, so that a mode keeps to one scale of time.

    The first mode is all that remains once the `modes - 1` fastest components are taken out. Where a window has
    fewer, the modes after the first are zero. A window needs at least 16 samples. `fit` learns nothing.

    Args:
        modes: The number of modes.
        trials: The number of noisy copies, which is even: each noise is added once and subtracted once.
        noise: Its size, in standard deviations of what remains at each step.
        seed: The seed of the noise, which is the same for all windows of one length.

    Example:
        >>> import numpy as np
        >>> from lfnet.decomp import CEEMDAN
        >>> load = 100 + 10 * np.sin(2 * np.pi * np.arange(336) / 24)
        >>> *modes, residual = CEEMDAN(modes=4).transform([load])[0]
        >>> len(modes), np.allclose(sum(modes), load)
        (4, True)
    """

    name = "ceemdan"

    modes: int = 6
    trials: int = 20
    noise: float = 0.2
    seed: int = 0

    def __post_init__(self) -> None:
        require_whole("decomp.modes", self.modes, least=2)
        require_whole("decomp.trials", self.trials, least=2)
        if self.trials % 2:
            raise LfnetError(
                f"decomp.trials must be even, since noises come in pairs. Try {self.trials + 1}."
            )
        require_number("decomp.noise", self.noise, most=100)
        require_whole("decomp.seed", self.seed, least=0)

    @property
    def n_modes(self) -> int:
        return self.modes

    @property
    def min_length(self) -> int:
        return SHORTEST

    def describe(self) -> str:
        return f"{super().describe()}, {self.trials} noisy copies"

    def _modes(self, windows: np.ndarray) -> np.ndarray:
        precise = windows.astype(np.float64, copy=False)  # sifting amplifies round-off
        mean, scale = precise.mean(axis=1, keepdims=True), deviation(precise)  # (B, 1)
        noises = _sifted_noises(self.modes - 1, self.trials // 2, windows.shape[1], self.seed)
        modes = _ensemble_modes((precise - mean) / scale, noises, float(self.noise)) * scale[:, :, None]
        modes[:, 0] += mean
        return modes


def white_noises(count: int, length: int, seed: int) -> np.ndarray:
    """(count, length), from the generator whose numbers NumPy never changes: a saved model keeps its noise."""
    return np.random.RandomState(np.random.MT19937(seed)).standard_normal((count, length))


@lru_cache(maxsize=2)
def _sifted_noises(steps: int, count: int, length: int, seed: int) -> np.ndarray:
    """(steps, count, length): each noise's components, fast to slow, in standard deviations of its first."""
    noises = np.zeros((steps, count, length))
    for number, noise in enumerate(white_noises(count, length, seed)):
        components = sift(noise[None])[0][:steps]
        noises[: len(components), number] = components / components[0].std()
    return noises


@compiled
def _ensemble_modes(windows: np.ndarray, noises: np.ndarray, size: float) -> np.ndarray:
    """Standardised (B, n) -> (B, steps + 1, n), slow to fast."""
    steps, count, length = noises.shape
    modes = np.zeros((len(windows), steps + 1, length))
    for window in range(len(windows)):
        rest = windows[window].copy()
        for step in range(steps):
            if np.ptp(rest) < SPENT_RANGE or np.abs(rest).sum() < SPENT_SUM or not local_mean(rest)[0]:
                break
            slower, amplitude = np.zeros(length), size * rest.std()
            for noise in noises[step]:
                slower += local_mean(rest + amplitude * noise)[1] + local_mean(rest - amplitude * noise)[1]
            slower /= 2 * count
            modes[window, steps - step] += rest - slower
            rest = slower
        modes[window, 0] += rest
    return modes
