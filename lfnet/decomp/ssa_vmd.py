"""VMD whose number of modes and bandwidth are chosen by a search on envelope entropy."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from lfnet.decomp.base import Decomposer, is_flat
from lfnet.decomp.envelope import envelope_entropy
from lfnet.decomp.vmd import ALPHA_LIMIT, VMD
from lfnet.errors import LfnetError, require_choice, require_number, require_whole, warn

MAX_SAMPLES = 4320  # 90 days of half-hours, 15 days of 5-minute steps: finer data must not slow the search
FITNESS: dict[str, Callable[..., float]] = {"min": np.min, "mean": np.mean}


@dataclass(eq=False)
class TunedVMD(Decomposer):
    """VMD whose number of modes and `alpha` are chosen by `fit`, for the least envelope entropy of the modes.

    The choice is kept in `modes_` and `alpha_`. `fit` warns if it lies at the end of a range.

    Args:
        optimizer: The name of the method in `lfnet.optimizers` that searches.
        min_modes, max_modes: The range of the number of modes. A window needs 4 `max_modes` samples.
        min_alpha, max_alpha: The range of `VMD`'s alpha, in whole numbers.
        evaluations, population: The optimizer's budget and its number of members. The defaults are the
            Pyraformer paper's: 50 sparrows, then 30 rounds of 55 moves.
        fitness: Whether the "min" or the "mean" of the modes' entropies is minimised.
        days: How many days from the end of the training series are used, up to 4,320 samples.
        tol, dc: As for `VMD`.
        seed: The optimizer's seed.

    Example:
        >>> import numpy as np
        >>> from lfnet.decomp import TunedVMD
        >>> load = 100 + 10 * np.sin(2 * np.pi * np.arange(336) / 24)
        >>> tuned = TunedVMD(evaluations=100).fit(load)  # warns, since a bare sine ends on a bound
        >>> 4 <= tuned.modes_ <= 10, 1000 <= tuned.alpha_ <= 5000
        (True, True)
    """

    name = "ssa_vmd"

    optimizer: str = "sparrow"
    min_modes: int = 4
    max_modes: int = 10
    min_alpha: int = 1000
    max_alpha: int = 5000
    evaluations: int = 1700
    population: int = 50
    fitness: str = "min"
    days: int = 60
    tol: float = 1e-7
    dc: bool | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        require_whole("decomp.min_modes", self.min_modes)
        require_whole("decomp.max_modes", self.max_modes, least=self.min_modes)
        require_whole("decomp.min_alpha", self.min_alpha)
        require_whole("decomp.max_alpha", self.max_alpha, least=self.min_alpha)
        require_number("decomp.max_alpha", self.max_alpha, self.min_alpha, ALPHA_LIMIT)
        require_whole("decomp.evaluations", self.evaluations)
        require_whole("decomp.population", self.population)
        require_choice("decomp.fitness", self.fitness, FITNESS)
        require_whole("decomp.days", self.days)
        VMD(tol=self.tol, dc=self.dc)  # which checks them
        require_whole("decomp.seed", self.seed, least=0)
        self.modes_: int | None = None
        self.alpha_: int | None = None
        self.dc_ = bool(self.dc)

    @property
    def vmd(self) -> VMD:
        """The plain VMD that the search chose."""
        if self.modes_ is None or self.alpha_ is None:
            raise self._unfitted()
        return VMD(self.modes_, self.alpha_, self.tol, self.dc_)

    @property
    def n_modes(self) -> int:
        return self.vmd.modes

    @property
    def min_length(self) -> int:
        return VMD(self.max_modes).min_length  # the same before and after `fit`

    def describe(self) -> str:
        if self.modes_ is None:
            return f"{self.name}, {self.min_modes} to {self.max_modes} modes"
        is_given = (self.min_modes, self.min_alpha) == (self.max_modes, self.max_alpha)
        how = "as given" if is_given else f"chosen by {self.optimizer} search"
        return f"{super().describe()}, alpha {self.alpha_}, {how}"

    def _modes(self, windows: np.ndarray) -> np.ndarray:
        return self.vmd.solve(windows)[0]

    def _write_modes(self, windows: np.ndarray, channels: np.ndarray) -> None:
        self.vmd._write_modes(windows, channels)

    def _learn(self, train: np.ndarray, steps_per_day: int) -> None:
        self._require_training(train, self.min_length)
        recent = train[-max(self.min_length, min(self.days * steps_per_day, MAX_SAMPLES)) :]
        # float32 halves the time, and its error is far below the differences between candidates.
        stretch = (recent / (np.abs(recent).max() or 1.0)).astype(np.float32)[None]  # (1, n)
        if is_flat(stretch)[0]:
            raise LfnetError(
                f"{self.name} cannot be tuned: the last {len(recent)} training samples are constant. "
                "Train on another span, or use decomp=vmd."
            )
        self.dc_ = VMD(dc=self.dc).fit(train).dc_
        self.modes_, self.alpha_ = self._search(stretch)
        self._warn_on_bounds()

    def _search(self, stretch: np.ndarray) -> tuple[int, int]:
        # Imported here, since a loaded model never searches.
        from lfnet.optimizers import minimize
        from lfnet.progress import progress_bar

        low = np.array([self.min_modes, self.min_alpha])
        high = np.array([self.max_modes, self.max_alpha])

        def rounded(point: np.ndarray) -> tuple[int, int]:
            modes, alpha = np.clip(np.rint(point), low, high)
            return int(modes), int(alpha)

        @cache
        def entropy(modes: int, alpha: int) -> float:
            bands = VMD(modes, alpha, self.tol, self.dc_).solve(stretch)[0][0]  # (K, n)
            return float(FITNESS[self.fitness](envelope_entropy(bands)))

        with progress_bar("Tuning VMD", self.evaluations) as advance:

            def objective(point: np.ndarray) -> float:
                advance()
                return entropy(*rounded(point))

            # Half a step beyond each end gives every whole number the same share of the box.
            bounds = list(zip((low - 0.5).tolist(), (high + 0.5).tolist(), strict=True))
            best = minimize(objective, bounds, self.optimizer, self.evaluations, self.population, self.seed)
        return rounded(best.x)

    def _warn_on_bounds(self) -> None:
        ranges = {
            "modes": (self.modes_, self.min_modes, self.max_modes),
            "alpha": (self.alpha_, self.min_alpha, self.max_alpha),
        }
        touched = [
            f"decomp.{'min' if chosen == low else 'max'}_{key}={chosen}"
            for key, (chosen, low, high) in ranges.items()
            if low < high and chosen in (low, high)
        ]
        if touched:
            warn(
                f"The VMD search ended on a bound ({', '.join(touched)}), as envelope entropy often does. "
                "Widen the range, or compare settings of decomp=vmd by validation error."
            )
