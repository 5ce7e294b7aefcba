"""The chaotic Lévy salp swarm (Ji and Fan, 2023, article 2095-2163(2023)07-0076-10)."""

from dataclasses import dataclass

from lfnet.errors import require_choice
from lfnet.optimizers.base import Array
from lfnet.optimizers.operators import levy, orbit, ranking, signs
from lfnet.optimizers.salp import SalpSwarm


@dataclass(eq=False)
class ChaoticLevySalpSwarm(SalpSwarm):
    """The salp swarm with four changes, each with a switch. With all four off it is the salp swarm.

    - `chaotic_start`: the first members follow the cubic map, from a seed value of our choice.
    - `levy_leaders`, `levy_followers`: Lévy steps Λ in place of the uniform step and the chain.
    - `rerank`: the better half lead in every iteration, not only in the first.

    The paper's equations 7 and 8 misprint Mantegna's Λ, leaving it without a heavy tail; we use the
    correct one. `variant="paper"` otherwise keeps equations 9 and 10. There a follower's whole position
    is multiplied by 0.01Λ, so it lands at the origin whatever the objective, and L swamps the leaders'
    Lévy term. The default, `"repaired"`, is ours: both Lévy terms are displacements, and nothing depends
    on the origin. Name the variant when you report a result.
    """

    name = "clssa"

    variant: str = "repaired"
    chaotic_start: bool = True
    levy_leaders: bool = True
    levy_followers: bool = True
    rerank: bool = True

    def _check_options(self) -> None:
        require_choice("clssa variant", self.variant, ["repaired", "paper"])

    def _first_points(self) -> Array:
        if not self.chaotic_start:
            return super()._first_points()
        return self._low + self._width * orbit(
            lambda: self._rng.uniform(0.05, 0.95, self._dimensions),
            lambda z: 2.595 * z * (1 - z**2),
            self.population,
        )

    def _lead(self, shape: tuple[int, int], radius: float) -> Array:
        if not self.levy_leaders:
            return super()._lead(shape, radius)
        flight = self._width * levy(self._rng, shape)
        step = 0.01 * flight + self._low if self.variant == "paper" else 0.1 * flight
        return self.best_x + signs(self._rng, shape) * radius * step

    def _follow(self, x: Array, ahead: Array) -> Array:
        if not self.levy_followers:
            return super()._follow(x, ahead)
        flight, midpoint = levy(self._rng, x.shape), (x + self.best_x) / 2
        if self.variant == "paper":
            return 0.01 * flight * midpoint
        return midpoint + flight * (self.best_x - x) / 2

    def _line_up(self, x: Array, f: Array) -> Array:
        return x[ranking(f)] if self.rerank else x
