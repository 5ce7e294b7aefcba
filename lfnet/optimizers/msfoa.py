"""Multi-strategy starfish optimization (Yang and Liu, doi:10.3969/j.issn.1003-1251.2026.04.006)."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from lfnet.optimizers.base import Array, Indices, Steps, number_option
from lfnet.optimizers.operators import distinct, ranking, share_of
from lfnet.optimizers.sfoa import Starfish


@dataclass(eq=False)
class MultiStrategyStarfish(Starfish):
    """SFOA with four changes, each with a switch. With all four off it is SFOA.

    - `good_points`: the start is a good-point set, whatever the seed. The paper's abstract says Halton;
      we follow its equations 6 and 7.
    - `adaptive_gp`: the chance to explore falls from `gp` to a fifth of it.
    - `opposition`: some members try a dynamic opposite point (equation 8).
    - `refinement`: some members try a point near the elite (equations 10 and 11).

    The paper leaves much undefined, so these are our choices: the opposite point is L + U - x, the elite
    is the best fifth, the mixing weight is uniform, and selection is greedy. "Some members" is `share`
    of them, since giving the extra steps to everybody is far worse at equal evaluations. The noise of
    the refinement is scaled by W/200, so that it means the same in any box as in the paper's ±100.
    """

    name = "msfoa"
    evaluations_per_member = 1.4

    share: float = number_option(0.2, most=1)
    good_points: bool = True
    adaptive_gp: bool = True
    opposition: bool = True
    refinement: bool = True

    def _first_points(self) -> Array:
        if not self.good_points:
            return super()._first_points()
        prime = _next_prime(2 * self._dimensions + 3)
        generators = 2 * np.cos(2 * np.pi * np.arange(1, self._dimensions + 1) / prime)
        return self._low + self._width * (np.outer(np.arange(1, self.population + 1), generators) % 1)

    def _search(self) -> Steps[None]:
        x, f = yield from self._start()
        candidates = np.zeros_like(x)
        while True:
            progress = self._progress
            gp = self.gp * (1 - 0.8 * progress) if self.adaptive_gp else self.gp
            candidates = yield from self._improve(x, f, self._move(x, candidates, progress, gp))
            if self.opposition:
                rows = self._some_members()
                yield from self._improve(x, f, self._oppose(x[rows], progress), rows)
            if self.refinement:
                rows = self._some_members()
                yield from self._improve(x, f, self._refine(x[ranking(f)], len(rows), progress), rows)

    def _some_members(self) -> Indices:
        return self._rng.permutation(self.population)[: share_of(self.population, self.share)]

    def _oppose(self, x: Array, progress: float) -> Array:
        opposite = self._scalars(len(x)) * (self._low + self._high - x)
        return x + self._energy(progress) * self._scalars(len(x)) * (opposite - x)

    def _refine(self, ranked: Array, count: int, progress: float) -> Array:
        rng, shape = self._rng, (count, self._dimensions)
        elite = ranked[distinct(rng, count, 3, max(3, share_of(len(ranked), 0.2)))].mean(axis=1)
        mix = self._scalars(count)
        base = mix * self.best_x + (1 - mix) * elite
        weight = 2 * self._scalars(count) * np.exp(-5 * self._scalars(count) * progress)
        stretch = np.where(weight < 1, 1.0, 2 * rng.random(shape))
        reach = np.abs(stretch * base - elite + self._unit * rng.standard_normal(shape))
        return base + rng.integers(-1, 2, (count, 1)) * weight * reach


def _next_prime(least: int) -> int:
    return next(n for n in itertools.count(least) if all(n % k for k in range(2, math.isqrt(n) + 1)))
