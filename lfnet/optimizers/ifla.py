"""The improved Fick's law algorithm (Zhao et al., doi:10.20271/j.cnki.1673-9833.2026.2004)."""

from dataclasses import dataclass

import numpy as np

from lfnet.optimizers.base import Array, Steps
from lfnet.optimizers.fla import FicksLaw
from lfnet.optimizers.operators import orbit, ranking

_MUTATION_SCALE = 0.1


@dataclass(eq=False)
class ImprovedFicksLaw(FicksLaw):
    """FLA with three changes, each with a switch. With all three off it is FLA.

    - `chaotic_start`: the first members follow the logistic map.
    - `spiral`: each member tries a spiral step, and the best N of members and candidates go on.
    - `mutation`: a Cauchy-Gauss mutant of g may replace the worst member.

    The paper's list of steps omits the start and the mutation that its text describes; we include both.
    It gives no constants: we take 1 for the spiral's two, τ for its angle, and 0.1·W for the mutation,
    which stays the printed product of two draws and not the usual sum. The paper evaluates only after
    the spiral; we evaluate the FLA step too, so that the spiral starts from known points.
    """

    name = "ifla"
    evaluations_per_member = 2.0

    chaotic_start: bool = True
    spiral: bool = True
    mutation: bool = True

    def _first_points(self) -> Array:
        if not self.chaotic_start:
            return super()._first_points()
        return self._low + self._width * orbit(
            lambda: self._rng.uniform(0.01, 0.99, self._dimensions),
            lambda z: 4 * z * (1 - z),
            self.population,
        )

    def _search(self) -> Steps[None]:
        x, f = yield from self._start()
        while True:
            progress = self._progress
            yield from self._improve(x, f, self._move(x, f, progress))
            if self.spiral:
                points, values = yield from self._evaluate(self._wind(x, progress), x)
                x, f = np.vstack([x, points]), np.concatenate([f, values])
                survivors = ranking(f)[: self.population]
                x, f = x[survivors], f[survivors]
            if self.mutation:
                yield from self._improve(x, f, self._mutant(), ranking(f)[-1:])

    def _wind(self, x: Array, progress: float) -> Array:
        distances = np.linalg.norm(x - self.best_x, axis=1, keepdims=True)
        turn = np.exp(-progress) * np.cos(2 * np.pi * progress)
        return x + turn * distances * self._rng.uniform(-1, 1, x.shape)

    def _mutant(self) -> Array:
        shape = (1, self._dimensions)
        noise = self._rng.standard_cauchy(shape) * self._rng.standard_normal(shape)
        return self.best_x + _MUTATION_SCALE * self._width * noise
