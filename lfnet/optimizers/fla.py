"""The Fick's law algorithm (Hashim et al., Knowledge-Based Systems 260, 2023)."""

import numpy as np

from lfnet.optimizers.base import EPSILON, Array, Optimizer, Steps
from lfnet.optimizers.operators import quotient, round_half_up, signs

_C1, _C2, _C3, _C4, _C5 = 0.5, 2.0, 0.1, 0.2, 2.0
_DIFFUSIVITY = 0.01


class FicksLaw(Optimizer):
    """Two groups of molecules diffuse into each other, then settle around their own best, then around g.

    The IFLA paper gives no formula for the flux, has the new position on both sides of its equation 11,
    and differs from the authors' program in the direction of flow and in the middle case of its
    equation 13. We follow the program in all of these, but treat both groups alike, where it has slips
    in the second. Values enter as a ratio, so adding a constant to the objective changes the run.
    """

    name = "fla"
    min_population = 4

    def _search(self) -> Steps[None]:
        x, f = yield from self._start()
        while True:
            yield from self._improve(x, f, self._move(x, f, self._progress))

    def _move(self, x: Array, f: Array, progress: float) -> Array:
        transfer = np.sinh(progress) ** _C1
        split = round_half_up(len(x) / 2)
        groups = [slice(0, split), slice(split, None)]
        if transfer < 0.9:
            return self._diffuse(x, f, groups, transfer)
        settled = []
        for group in groups:
            members, values = x[group], f[group]
            if transfer <= 1:
                centre, value = members[values.argmin()], values.min()
                gradient = centre - members.mean(axis=0)
            else:
                centre, value = self.best_x, self.best_value
                gradient = x.mean(axis=0) - members.mean(axis=0)
            settled.append(self._settle(members, values, centre, value, gradient, transfer))
        return np.vstack(settled)

    def _diffuse(self, x: Array, f: Array, groups: list[slice], transfer: float) -> Array:
        rng = self._rng
        flow = np.exp(-_C2 * (_C2 * transfer - rng.random()))
        donor, receiver = groups if _C5 * transfer - rng.random() < rng.random() else groups[::-1]
        donors, receivers = x[donor], x[receiver]
        source, target = donors[f[donor].argmin()], receivers[f[receiver].argmin()]
        crossing = round_half_up(len(donors) * rng.uniform(_C3, _C4))
        leaving, staying = donors[:crossing], donors[crossing:]

        flux = _flux(receivers.mean(axis=0) - donors.mean(axis=0), _distances(leaving, target))
        crossed = target + signs(rng, (crossing, 1)) * flow * rng.random(leaving.shape) * (
            flux * target - leaving
        )
        fate = rng.random(staying.shape)
        stirred = np.where(fate < 0.9, staying + flow * self._uniform(len(staying)), staying)

        candidates = np.empty_like(x)
        candidates[donor] = np.vstack([crossed, np.where(fate < 0.8, source, stirred)])
        candidates[receiver] = target + flow * (self._low + self._scalars(len(receivers)) * self._width)
        return candidates

    def _settle(
        self, x: Array, f: Array, centre: Array, value: float, gradient: Array, transfer: float
    ) -> Array:
        distances = _distances(x, centre)
        flux = np.where(distances == 0, 0.0, _flux(gradient, distances))
        rate = np.exp(np.clip(-flux / transfer, -50, 50))
        motion = np.exp(np.clip(-quotient(value, f[:, None] + EPSILON, 1.0), -50, 50))
        return centre + signs(self._rng, (len(x), 1)) * self._rng.random(x.shape) * rate * motion * centre


def _distances(x: Array, point: Array) -> Array:
    return np.linalg.norm(point - x, axis=1, keepdims=True)


def _flux(gradient: Array, distances: Array) -> Array:
    return -_DIFFUSIVITY * gradient / (distances + EPSILON)
