"""A network, a decomposition and an optimizer of your own."""

from dataclasses import dataclass
from typing import ClassVar

from scipy.ndimage import uniform_filter1d
from torch import nn

import lfnet
from lfnet.decomp import Decomposer
from lfnet.models import Encoder
from lfnet.optimizers import Optimizer


@lfnet.register
class Elman(Encoder):
    name = "elman"
    space: ClassVar = {"hidden": {"low": 16, "high": 64}}  # what a search tries

    def __init__(self, channels, length, hidden=32):
        super().__init__()
        self.layer = nn.RNN(channels, hidden, batch_first=True)
        self.context_size = hidden

    def forward(self, x):  # (B, length, channels) -> (B, context_size)
        return self.layer(x)[0][:, -1]


@lfnet.register
@dataclass
class Trend(Decomposer):
    """One mode, a moving average. lfnet adds the residual."""

    name = "trend"
    n_modes = 1

    steps: int = 24

    def _modes(self, windows):  # (B, n) -> (B, n_modes, n)
        return uniform_filter1d(windows, self.steps, axis=1)[:, None]


@lfnet.register
@dataclass
class Climb(Optimizer):
    """Tries points around the best one so far."""

    name = "climb"

    radius: float = 0.1  # as a share of the box

    def _search(self):
        points, values = yield from self._start()
        while True:
            steps = self.radius * self._width * self._rng.normal(size=points.shape)
            yield from self._improve(points, values, self.best_x + steps)


if __name__ == "__main__":
    for part in (Elman, Trend, Climb):
        lfnet.check(part)
    print("All three keep the contract.")
