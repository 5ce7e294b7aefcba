"""The Archimedes optimization algorithm (Hashim et al., Applied Intelligence 51, 2021)."""

from dataclasses import dataclass

import numpy as np

from lfnet.optimizers.base import EPSILON, Array, Optimizer, Steps, number_option

_C1, _C2 = 2.0, 6.0


@dataclass(eq=False)
class Archimedes(Optimizer):
    """Objects with a density, a volume and an acceleration first collide, then float towards g.

    This is the AOA that the MSFOA paper cites, not the Arithmetic Optimization Algorithm. The two phase
    thresholds are those of the authors' program. Its constants for CEC and engineering problems are our
    default; `c3=1, c4=2`, which it offers for textbook functions, aims at a shrunken g and comes nearer
    to the MSFOA paper's results. The random divisor is drawn from (0, 1], so that it is never 0.
    """

    name = "aoa"

    c3: float = number_option(2.0)
    c4: float = number_option(0.5)

    def _search(self) -> Steps[None]:
        rng = self._rng
        x, f = yield from self._start()
        density, volume, acceleration = rng.random(x.shape), rng.random(x.shape), self._uniform(len(x))
        starred = np.array([density, volume, acceleration])[:, f.argmin()]
        while True:
            progress, record = self._progress, self.best_value
            transfer = np.exp(progress - 1)
            pull = rng.random()
            density += pull * (starred[0] - density)
            volume += pull * (starred[1] - volume)
            if transfer < 0.45:
                force = (density + volume * acceleration)[rng.integers(len(x), size=len(x))]
            else:
                force = starred[0] + starred[1] * starred[2]
            raw = force / ((1 - self._scalars()) * density * volume)
            acceleration = 0.1 + 0.9 * (raw - raw.min()) / (np.ptp(raw) + EPSILON)
            steps = rng.random(x.shape) * acceleration * (np.exp(1 - progress) - progress)
            yield from self._improve(x, f, self._move(x, steps, transfer))
            if self.best_value < record:
                starred = np.array([density, volume, acceleration])[:, f.argmin()]

    def _move(self, x: Array, steps: Array, transfer: float) -> Array:
        if transfer < 0.4:
            others = np.take_along_axis(x, self._rng.integers(len(x), size=x.shape), axis=0)
            return x + _C1 * steps * (others - x)
        direction = np.where(2 * self._rng.random(x.shape) - self.c4 < 0.5, 1.0, -1.0)
        return self.best_x + direction * _C2 * steps * (min(1.0, self.c3 * transfer) * self.best_x - x)
