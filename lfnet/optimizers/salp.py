"""The salp swarm (Mirjalili et al., Advances in Engineering Software 114, 2017)."""

import numpy as np

from lfnet.optimizers.base import Array, Optimizer, Steps
from lfnet.optimizers.operators import ranking, signs


class SalpSwarm(Optimizer):
    """Leaders scatter around g within a shrinking radius, and a chain of followers trails them.

    The CLSSA paper shows one leader in its equation 3 but half the swarm in its step 4, and its
    equation 5 follows the predecessor's old position. We take half and the new position, as the
    authors' program does.
    """

    name = "salp"

    def _search(self) -> Steps[None]:
        x, f = yield from self._start()
        x = x[ranking(f)]
        half = self.population // 2
        while True:
            leaders = self._lead((half, self._dimensions), self._radius(self._progress))
            x, f = yield from self._evaluate(np.vstack([leaders, self._follow(x[half:], leaders[-1])]), x)
            x = self._line_up(x, f)

    @staticmethod
    def _radius(progress: float) -> float:
        """The papers' c1."""
        return 2 * np.exp(-((4 * progress) ** 2))

    def _lead(self, shape: tuple[int, int], radius: float) -> Array:
        return self.best_x + signs(self._rng, shape) * radius * self._uniform(shape[0])

    def _follow(self, x: Array, ahead: Array) -> Array:
        chain = np.empty_like(x)
        for i, follower in enumerate(x):
            chain[i] = ahead = (follower + ahead) / 2
        return chain

    def _line_up(self, x: Array, f: Array) -> Array:
        return x
