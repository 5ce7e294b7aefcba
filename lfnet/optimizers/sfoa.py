"""Starfish optimization (Zhong et al., Neural Computing and Applications 37, 2025)."""

from dataclasses import dataclass

import numpy as np

from lfnet.optimizers.base import Array, Optimizer, Steps, number_option
from lfnet.optimizers.operators import distinct

_ARMS = 5


@dataclass(eq=False)
class Starfish(Optimizer):
    """With probability `gp` everybody explores along five coordinates; otherwise all move towards g.

    The MSFOA paper gives no formula for the angles and omits the pool of five members; both come from
    the authors' program. Its equations suggest that coordinates which do not explore equal x, but that
    program leaves in them whatever the previous candidate held. `carry=True` does the same, because it
    is the form that reproduces the paper's SFOA results. `carry=False` follows the equations and is
    stronger, so show it in any claim that MSFOA improves on SFOA.
    """

    name = "sfoa"
    min_population = _ARMS

    gp: float = number_option(0.5, most=1)
    carry: bool = True

    def _search(self) -> Steps[None]:
        x, f = yield from self._start()
        candidates = np.zeros_like(x)
        while True:
            candidates = yield from self._improve(x, f, self._move(x, candidates, self._progress, self.gp))

    def _move(self, x: Array, previous: Array, progress: float, gp: float) -> Array:
        if self._rng.random() >= gp:
            return self._exploit(x, progress)
        explore, count = (self._swing_arms, _ARMS) if self._dimensions > _ARMS else (self._stretch_arm, 1)
        rows = np.arange(len(x))[:, None]
        arms = distinct(self._rng, len(x), count, self._dimensions)
        moved = explore(x, arms, progress)
        inside = (moved >= self._low[arms]) & (moved <= self._high[arms])
        candidates = (previous if self.carry else x).copy()
        candidates[rows, arms] = np.where(inside, moved, x[rows, arms])
        return candidates

    def _swing_arms(self, x: Array, arms: np.ndarray, progress: float) -> Array:
        coordinates = np.take_along_axis(x, arms, axis=1)
        angle = progress * np.pi / 2
        turn = np.where(self._rng.random(coordinates.shape) < 0.5, np.cos(angle), -np.sin(angle))
        swing = self._rng.uniform(-np.pi, np.pi, coordinates.shape)
        return coordinates + swing * (self.best_x[arms] - coordinates) * turn

    def _stretch_arm(self, x: Array, arms: np.ndarray, progress: float) -> Array:
        coordinates = np.take_along_axis(x, arms, axis=1)
        others = x[distinct(self._rng, len(x), 2, len(x)), arms]
        pulls = self._rng.uniform(-1, 1, others.shape) * (others - coordinates)
        return self._energy(progress) * coordinates + pulls.sum(axis=1, keepdims=True)

    def _exploit(self, x: Array, progress: float) -> Array:
        size = len(x)
        distances = self.best_x - x[self._rng.permutation(size)[:_ARMS]]
        first, second = distinct(self._rng, size, 2, _ARMS).T
        candidates = x + self._scalars() * distances[first] + self._scalars() * distances[second]
        candidates[-1] = np.exp(-progress * size) * x[-1]  # regeneration: the last row, not the worst
        return candidates

    @staticmethod
    def _energy(progress: float) -> float:
        return (1 - progress) * np.cos(progress * np.pi / 2)
