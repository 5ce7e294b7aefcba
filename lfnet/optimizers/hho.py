"""Harris hawks optimization (Heidari et al., Future Generation Computer Systems 97, 2019)."""

import numpy as np

from lfnet.optimizers.base import Array, Optimizer, Steps
from lfnet.optimizers.operators import levy


class HarrisHawks(Optimizer):
    """Hawks perch while the prey has energy, then besiege it or dive; a failed dive gets a second try.

    The second dive has no factor 0.01 on its Lévy step, as in the authors' program: with it, the MSFOA
    paper's results are missed by far. The step is scaled by W/200, so that it means the same in any box
    as in ±100. Known values are reused and not evaluated again.
    """

    name = "hho"
    evaluations_per_member = 1.25

    def _search(self) -> Steps[None]:
        x, f = yield from self._start()
        while True:
            energy = 2 * (1 - self._progress) * (2 * self._scalars() - 1)
            heads, perching = self._scalars() < 0.5, np.abs(energy) >= 1
            candidates = np.where(perching, self._perch(x, heads), self._attack(x, energy, heads))
            points, values = yield from self._evaluate(candidates, x)
            failed = (~perching & ~heads)[:, 0] & (values >= f)
            x[~failed], f[~failed] = points[~failed], values[~failed]

            shape = points[failed].shape
            second_dives = points[failed] + self._unit * self._rng.random(shape) * levy(self._rng, shape)
            yield from self._improve(x, f, second_dives, np.flatnonzero(failed))

    def _perch(self, x: Array, heads: np.ndarray) -> Array:
        r = self._scalars
        other = x[self._rng.integers(len(x), size=len(x))]
        by_another = other - r() * np.abs(other - 2 * r() * x)
        by_the_family = self.best_x - x.mean(axis=0) - r() * (self._low + r() * self._width)
        return np.where(heads, by_another, by_the_family)

    def _attack(self, x: Array, energy: Array, heads: np.ndarray) -> Array:
        best, soft = self.best_x, np.abs(energy) >= 0.5
        jump = 2 * self._scalars() * best
        besiege = np.where(soft, best - x - energy * np.abs(jump - x), best - energy * np.abs(best - x))
        dive = best - energy * np.abs(jump - np.where(soft, x, x.mean(axis=0)))
        return np.where(heads, besiege, dive)
