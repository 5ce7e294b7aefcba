"""The Newton-Raphson-based optimizer (Sowmya et al., Eng. Appl. of Artificial Intelligence 128, 2024)."""

from dataclasses import dataclass

import numpy as np

from lfnet.optimizers.base import Array, Optimizer, Steps, number_option
from lfnet.optimizers.operators import distinct, quotient


@dataclass(eq=False)
class NewtonRaphson(Optimizer):
    """A Newton-like step from the best and worst members, then, with probability `df`, trap avoidance.

    The load-forecasting paper prints δ as 1 - (2τ)^5, which reaches -31 against its own stated range of
    -1 to 1, and starts X2 from x instead of g. We use the original's (1 - 2τ)^5 and g. From the authors'
    program we take the scalar mean, the ρ inside z, a second random number for yb, and one step shared
    by X1 and X2. We do not follow it in blending with weights that miss a sum of 1, nor in never
    refreshing the worst member. A quotient that is not finite, as at x = g, is 0.
    """

    name = "nrbo"

    df: float = number_option(0.5, most=1)

    def _search(self) -> Steps[None]:
        x, f = yield from self._start()
        while True:
            delta = self._delta(self._progress)
            candidates = self._newton_step(x, x[f.argmax()], delta)
            trapped = self._scalars() < self.df
            yield from self._improve(x, f, np.where(trapped, self._escape(x, candidates, delta), candidates))

    @staticmethod
    def _delta(progress: float) -> float:
        return (1 - 2 * progress) ** 5

    def _newton_step(self, x: Array, worst: Array, delta: float) -> Array:
        rng, r, best = self._rng, self._scalars, self.best_x
        p, q = distinct(rng, len(x), 2, len(x)).T
        rho = r() * (best - x) + r() * (x[p] - x[q])
        span = rng.random(x.shape) * np.abs(best - x)

        def newton(one: Array, other: Array) -> Array:
            normal = rng.standard_normal((len(x), 1))
            return quotient(normal * (one - other) * span, 2 * (one + other - 2 * x), 0.0)

        z = x - newton(best, worst) + rho
        middle = (z + x).mean(axis=1, keepdims=True)
        r1, r2 = r(), r()
        step = rho - newton(r1 * (middle + r1 * span), r2 * (middle - r2 * span))
        x1, x2 = x + step, best + step
        x3 = x - delta * (x2 - x1)
        mix = rng.random(x.shape)
        return mix * (mix * x1 + (1 - mix) * x2) + (1 - mix) * x3

    def _escape(self, x: Array, candidates: Array, delta: float) -> Array:
        r, best = self._scalars, self.best_x
        scattered = r() < 0.5
        mu1, mu2 = np.where(scattered, 3 * r(), 1.0), np.where(scattered, r(), 1.0)
        from_best = (2 * r() - 1) * (mu1 * best - mu2 * x)
        from_mean = (r() - 0.5) * delta * (mu1 * x.mean(axis=0) - mu2 * x)
        return np.where(mu1 < 0.5, candidates, best) + from_best + from_mean
