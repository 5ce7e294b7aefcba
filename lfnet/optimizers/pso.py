"""The particle swarm (Kennedy and Eberhart, 1995), with inertia (Shi and Eberhart, 1998)."""

from dataclasses import dataclass

import numpy as np

from lfnet.optimizers.base import Optimizer, Steps, number_option


@dataclass(eq=False)
class ParticleSwarm(Optimizer):
    """Particles keep `w` of their velocity, and are pulled to their own best (`c1`) and to g (`c2`).

    The constants are the CLSSA paper's. It sets no speed limit, so we choose 0.2·W, and a coordinate
    that hits a wall stops there.
    """

    name = "pso"

    w: float = number_option(0.5)
    c1: float = number_option(2.0)
    c2: float = number_option(2.0)

    def _search(self) -> Steps[None]:
        personal_best, personal_value = yield from self._start()
        x, velocity = personal_best.copy(), np.zeros_like(personal_best)
        limit = 0.2 * self._width
        while True:
            to_personal = self.c1 * self._rng.random(x.shape) * (personal_best - x)
            to_best = self.c2 * self._rng.random(x.shape) * (self.best_x - x)
            velocity = np.clip(self.w * velocity + to_personal + to_best, -limit, limit)
            aim = x + velocity
            x = yield from self._improve(personal_best, personal_value, aim)
            velocity[x != aim] = 0
