"""A real-coded genetic algorithm (Holland, 1975), with blend crossover (Eshelman and Schaffer, 1993)."""

from dataclasses import dataclass

import numpy as np

from lfnet.optimizers.base import Array, Optimizer, Steps, number_option
from lfnet.optimizers.operators import distinct


@dataclass(eq=False)
class Genetic(Optimizer):
    """Each generation is the best member and N - 1 children.

    The CLSSA paper gives only the two rates, so the operators are our choice: tournaments of two, blend
    crossover, and a normal mutation of 0.1·W for each gene. The best member is not evaluated again.
    """

    name = "ga"
    min_population = 3

    crossover: float = number_option(0.8, most=1)
    mutation: float = number_option(0.1, most=1)

    def _search(self) -> Steps[None]:
        rng = self._rng
        x, f = yield from self._start()
        while True:
            mothers, fathers = self._winners(x, f), self._winners(x, f)
            shape = mothers.shape
            crossed = self._scalars(len(mothers)) < self.crossover
            children = mothers + crossed * rng.uniform(-0.5, 1.5, shape) * (fathers - mothers)
            children += (rng.random(shape) < self.mutation) * 0.1 * self._width * rng.standard_normal(shape)
            children, values = yield from self._evaluate(children, mothers)
            elite = f.argmin()
            x, f = np.vstack([x[elite], children]), np.append(f[elite], values)

    def _winners(self, x: Array, f: Array) -> Array:
        one, other = distinct(self._rng, len(x) - 1, 2, len(x)).T
        return x[np.where(f[other] < f[one], other, one)]
