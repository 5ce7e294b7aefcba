"""The covariance matrix adaptation evolution strategy (Hansen and Ostermeier, 2001), from the `cmaes` package."""

from dataclasses import dataclass

import numpy as np

from lfnet.errors import require_number
from lfnet.optimizers.base import Optimizer, Steps


@dataclass(eq=False)
class CMAES(Optimizer):
    """Draws N points from a normal distribution, whose mean and covariance then move towards the better half.

    It starts at the centre of the box, with a standard deviation of `sigma` times each width, as Optuna's
    sampler does. Once it has converged, it starts again from a random point.
    """

    name = "cmaes"
    min_population = 4

    sigma: float = 1 / 6

    def _check_options(self) -> None:
        require_number("sigma", self.sigma, 1e-6, 1)

    def _search(self) -> Steps[None]:
        from cmaes import CMA  # only here, since it imports SciPy's statistics where it finds them

        size = max(2, self._dimensions)  # the package needs two, and a spare one does no harm
        mean, cube = np.full(size, 0.5), np.tile([0.0, 1.0], (size, 1))
        while True:
            seed = int(self._rng.integers(2**31))
            strategy = CMA(mean, self.sigma, cube, seed=seed, population_size=self.population)
            while not strategy.should_stop():
                drawn = np.array([strategy.ask() for _ in range(self.population)])
                points = self._low + drawn[:, : self._dimensions] * self._width
                _, values = yield from self._evaluate(points, points)
                # Ranks are all that it learns from, and it would refuse an infinite value.
                ranks = values.argsort(kind="stable").argsort()
                strategy.tell(list(zip(drawn, ranks.astype(float), strict=True)))
            mean = self._rng.random(size)
