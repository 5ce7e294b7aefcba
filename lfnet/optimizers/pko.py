"""The pied kingfisher optimizer (Bouaouda et al., Neural Computing and Applications 36, 2024)."""

import numpy as np

from lfnet.optimizers.base import Array, Optimizer, Steps
from lfnet.optimizers.operators import quotient

_BEATING_FACTOR = 8


class PiedKingfisher(Optimizer):
    """Members perch, hover or dive; then a shrinking share of them feeds beside another member.

    Members that do not move in the second step are not evaluated again, as they are in the authors'
    program. Values enter as a ratio, so adding a constant to the objective changes the run.
    """

    name = "pko"
    evaluations_per_member = 1.25

    def _search(self) -> Steps[None]:
        rng = self._rng
        x, f = yield from self._start()
        crest_angle = 2 * np.pi * rng.random()
        while True:
            progress = self._progress
            reach = np.exp(-2 * progress)
            hunting = self._scalars() < 0.8
            hunts, dives = self._hunt(x, f, progress, crest_angle), self._dive(x, f, reach)
            yield from self._improve(x, f, x + self._alpha(len(x)) * np.where(hunting, hunts, dives))

            movers = np.flatnonzero(rng.random(len(x)) < 0.5 * (1 - progress))
            p, q = rng.integers(len(x), size=(2, len(movers)))
            fed = x[p] + reach * self._alpha(len(movers)) * np.abs(x[movers] - x[q])
            yield from self._improve(x, f, fed, movers)

    def _alpha(self, count: int) -> Array:
        return 2 * self._rng.standard_normal((count, self._dimensions)) - 1

    def _hunt(self, x: Array, f: Array, progress: float, crest_angle: float) -> Array:
        size, power = len(x), 1 / _BEATING_FACTOR
        other = (np.arange(size) + self._rng.integers(1, size, size)) % size
        hovering = self._scalars() * quotient(f[other], f, 1.0)[:, None] - progress**power
        perching = (np.e - np.exp(max(0.0, progress - 1 / self._iterations) ** power)) * np.cos(crest_angle)
        return np.where(self._scalars() < 0.5, hovering, perching) * (x[other] - x)

    def _dive(self, x: Array, f: Array, reach: float) -> Array:
        ability = self._scalars() * quotient(f, self.best_value, 1.0)[:, None]
        prey = x + reach**2 * self._rng.standard_normal((len(x), 1)) * self.best_x
        return ability * reach * (prey - self.best_x)
