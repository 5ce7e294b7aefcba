"""The whale optimization algorithm (Mirjalili and Lewis, Advances in Engineering Software 95, 2016)."""

import numpy as np

from lfnet.optimizers.base import Optimizer, Steps


class Whale(Optimizer):
    """Each whale either encircles g or other whales, or spirals towards g.

    This is the textbook form.
    """

    name = "woa"

    def _search(self) -> Steps[None]:
        r = self._scalars
        x, _ = yield from self._start()
        while True:
            progress, best = self._progress, self.best_x
            reach = 2 * (1 - progress) * (2 * r() - 1)
            others = np.take_along_axis(x, self._rng.integers(len(x), size=x.shape), axis=0)
            prey = np.where(np.abs(reach) < 1, best, others)
            encircling = prey - reach * np.abs(2 * r() * prey - x)
            turn = 1 - (2 + progress) * r()
            spiralling = best + np.abs(best - x) * np.exp(turn) * np.cos(2 * np.pi * turn)
            x, _ = yield from self._evaluate(np.where(r() < 0.5, encircling, spiralling), x)
