"""Sparrow search (Xue and Shen, Systems Science & Control Engineering 8, 2020)."""

from dataclasses import dataclass

import numpy as np

from lfnet.optimizers.base import Array, Optimizer, Steps, keep_better, number_option
from lfnet.optimizers.operators import ranking, share_of, signs


@dataclass(eq=False)
class Sparrow(Optimizer):
    """Producers search, the others follow the best producer, and a few scouts flee.

    The Pyraformer paper gives the constants but no equations, so these are the original's. Scouts are
    drawn at random, as in the authors' program, and are not the leftover members of that paper's prose.
    Unlike that program, their number follows `scouts` instead of being 20, and a scout's earlier
    candidate is kept if it was better, since its evaluation is already paid for.

    Producers shrink towards 0 and the worse half is resampled around 0: the origin bias is severe.
    """

    name = "sparrow"
    min_population = 3
    evaluations_per_member = 1.1

    safety: float = number_option(0.8, most=1)
    producers: float = number_option(0.2, most=1)
    scouts: float = number_option(0.1, most=1)

    def _search(self) -> Steps[None]:
        size = self.population
        leading = share_of(size, self.producers)
        rows = np.arange(size)
        ranks = np.arange(1, size + 1, dtype=float)[:, None]
        memory, remembered = yield from self._start()
        while True:
            order = ranking(remembered)
            x, f = memory[order], remembered[order]  # all three batches read this snapshot
            memory, remembered = x.copy(), f.copy()

            produced = self._produce(x[:leading], ranks[:leading])
            produced, values = yield from self._evaluate(produced, x[:leading])
            keep_better(memory, remembered, produced, values, rows[:leading])

            followers = self._follow(x[leading:], ranks[leading:], produced[values.argmin()], x[-1])
            yield from self._improve(memory, remembered, followers, rows[leading:])

            scouts = self._rng.permutation(size)[: share_of(size, self.scouts)]
            fled = self._flee(x[scouts], f[scouts, None], x, f)
            yield from self._improve(memory, remembered, fled, scouts)

    def _produce(self, x: Array, ranks: Array) -> Array:
        if self._rng.random() < self.safety:
            return x * np.exp(-ranks / ((1 - self._scalars(len(x))) * self._iterations))
        return x + self._rng.standard_normal((len(x), 1))

    def _follow(self, x: Array, ranks: Array, producer: Array, worst: Array) -> Array:
        starving = self._rng.standard_normal((len(x), 1)) * np.exp((worst - x) / ranks**2)
        # The original's pseudo-inverse of a ±1 row comes to this one number for all coordinates.
        offset = (signs(self._rng, x.shape) * np.abs(x - producer)).mean(axis=1, keepdims=True)
        return np.where(ranks > self.population / 2, starving, producer + offset)

    def _flee(self, x: Array, f: Array, ranked: Array, ranked_f: Array) -> Array:
        to_best = ranked[0] + self._rng.standard_normal(x.shape) * np.abs(x - ranked[0])
        away = x + (2 * self._scalars(len(x)) - 1) * np.abs(x - ranked[-1]) / (f - ranked_f[-1] + 1e-50)
        return np.where(f > ranked_f[0], to_best, away)
