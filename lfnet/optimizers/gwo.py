"""The grey wolf optimizer (Mirjalili, Mirjalili and Lewis, Advances in Engineering Software 69, 2014)."""

import numpy as np

from lfnet.optimizers.base import Optimizer, Steps
from lfnet.optimizers.operators import ranking

_LEADERS = 3


class GreyWolf(Optimizer):
    """Each wolf moves to the mean of three points, one around each of the three best points so far.

    This is the textbook form.
    """

    name = "gwo"
    min_population = _LEADERS

    def _search(self) -> Steps[None]:
        x, f = yield from self._start()
        leaders, leader_values = x[:0], f[:0]
        shape = (_LEADERS, *x.shape)
        while True:
            known, known_values = np.vstack([leaders, x]), np.concatenate([leader_values, f])
            best = ranking(known_values)[:_LEADERS]
            leaders, leader_values = known[best], known_values[best]
            reach = 2 * (1 - self._progress) * self._rng.uniform(-1, 1, shape)
            distances = np.abs(2 * self._rng.random(shape) * leaders[:, None] - x)
            x, f = yield from self._evaluate((leaders[:, None] - reach * distances).mean(axis=0), x)
