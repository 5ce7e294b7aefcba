"""The hippopotamus optimization algorithm (Amiri et al., Scientific Reports 14, 2024)."""

import itertools

import numpy as np

from lfnet.optimizers.base import Array, Optimizer, Steps, keep_better
from lfnet.optimizers.operators import levy


class Hippopotamus(Optimizer):
    """Half the herd moves in the river, half defends against predators, and then all flee a little.

    Predators are evaluated, so they count against the budget and may become the best point. The first
    river move is clipped like any other, which the authors' program omits.
    """

    name = "ho"
    evaluations_per_member = 3.0

    def _search(self) -> Steps[None]:
        x, f = yield from self._start()
        bathers, defenders = np.split(np.arange(len(x)), [len(x) // 2])
        for iteration in itertools.count(1):
            moves = self._bathe(x, len(bathers))
            points, values = yield from self._evaluate(moves, np.tile(x[bathers], (2, 1)))
            for rows in (bathers, bathers + len(bathers)):
                keep_better(x, f, points[rows], values[rows], bathers)

            predators, threat = yield from self._evaluate(self._uniform(len(defenders)), x[defenders])
            defence = self._defend(x[defenders], predators, threat < f[defenders])
            yield from self._improve(x, f, defence, defenders)

            yield from self._improve(x, f, self._flee(x, iteration))

    def _bathe(self, herd: Array, count: int) -> Array:
        """The males' candidates, then the females', for the first `count` members."""
        rng, best, x = self._rng, self.best_x, herd[:count]
        i1, i2 = rng.integers(1, 3, (2, count, 1))
        bit = rng.integers(2, size=(count, 1))
        chosen = rng.random((count, len(herd))).argsort(axis=1) <= rng.integers(len(herd), size=(count, 1))
        mean = (chosen[:, :, None] * herd).sum(axis=1) / chosen.sum(axis=1, keepdims=True)
        draw = rng.random(x.shape)
        factor = self._one_of(i2 * draw + bit, 2 * draw - 1, draw, i1 * draw + bit, self._scalars(count))

        males = x + self._scalars(count) * (best - i1 * x)
        if np.exp(-self._progress) > 0.6:
            females = x + factor * (best - i2 * mean)
        else:
            females = self._one_of(x + factor * (mean - best), self._low + self._scalars(count) * self._width)
        return np.vstack([males, females])

    def _defend(self, x: Array, predators: Array, stronger: np.ndarray) -> Array:
        uniform, column = self._rng.uniform, (len(x), 1)
        angle = uniform(-2 * np.pi, 2 * np.pi, column)
        force = uniform(2, 4, column) / (uniform(1, 1.5, column) - uniform(2, 3, column) * np.cos(angle))
        distance = np.abs(predators - x)
        distance = np.where(stronger[:, None], distance, 2 * distance + self._rng.random(x.shape))
        return 0.05 * levy(self._rng, x.shape) * predators + force / distance

    def _flee(self, x: Array, iteration: int) -> Array:
        rng = self._rng
        factor = self._one_of(rng.uniform(-1, 1, x.shape), self._scalars(), rng.standard_normal((len(x), 1)))
        return x + self._scalars() * (self._low + factor * self._width) / iteration

    def _one_of(self, *choices: Array) -> Array:
        """Each row comes from one of the choices, at random."""
        return np.choose(self._rng.integers(len(choices), size=(len(choices[0]), 1)), choices)
