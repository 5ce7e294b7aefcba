"""The ask/tell driver that every optimizer shares: the box, the budget, the seed and the best point."""

from abc import ABC, abstractmethod
from collections.abc import Generator
from dataclasses import dataclass, field, fields
from typing import ClassVar, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lfnet.errors import LfnetError, require_number, require_whole

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
_Outcome = TypeVar("_Outcome")
Steps = Generator[Array, Array, _Outcome]  # yields batches of points and is sent their values

EPSILON = 1e-12
_WIDEST = 1e150  # distances are squared


@dataclass(eq=False)
class Optimizer(ABC):
    """A method that minimises a function within a box. Call `ask` and `tell` in turn until `done`.

    The seed and the told values determine the run, so telling the same values again resumes it. `best_x` and
    `best_value` are the best point so far and its value, and `used` counts the values told.

    To write your own, derive from this class, give it a `name`, and decorate it with `@lfnet.register`, after
    which `minimize`, the sampler and `search` take that name. Write `_search`, a generator that never ends:
    it is dropped when the budget is spent. With `x` the members (N, d) and `f` their values (N,), it may use:

    - `x, f = yield from self._start()` to evaluate `_first_points()`, by default N uniform ones.
    - `points, values = yield from self._evaluate(candidates, parents)` to evaluate a batch. It is clipped to
      the box, and a NaN coordinate is taken from `parents`, which has the same shape.
    - `yield from self._improve(x, f, candidates, rows)` to evaluate a candidate for each member in `rows`, by
      default all, and put those that are better into `x` and `f`.
    - `_rng` for every random number, or the run cannot be resumed. `_uniform(count)` draws points in the box,
      and `_scalars()` a column with a number from 0 to 1 for each member.
    - `_low`, `_high`, `_width` and `_dimensions` of the box; `_progress`, the share of the budget spent, from
      0 to 1; and `population`, `best_x` and `best_value`.

    Options are fields with defaults, under `@dataclass(eq=False)`; `_check_options` may refuse their values.
    Set `min_population` if the method needs more than two members, and `evaluations_per_member` if an
    iteration evaluates more than one point for each.

    Args:
        bounds: One (low, high) pair for each of the d dimensions.
        evaluations: The budget: how many points are asked in all.
        population: The number of members, N.
        seed: The seed of the random numbers. None gives a different run each time.

    Example:
        >>> from lfnet.optimizers import Optimizer
        >>> class Jitter(Optimizer):
        ...     name = "jitter"
        ...
        ...     def _search(self):
        ...         x, f = yield from self._start()
        ...         while True:
        ...             steps = 0.1 * self._width * self._rng.standard_normal(x.shape)
        ...             yield from self._improve(x, f, self.best_x + (1 - self._progress) * steps)
        >>> optimizer = Jitter([(-1, 1)] * 2, evaluations=500, population=10)
        >>> while not optimizer.done:
        ...     optimizer.tell(((optimizer.ask() - 0.3) ** 2).sum(axis=1))
        >>> optimizer.best_x.round(1).tolist()
        [0.3, 0.3]
    """

    name: ClassVar[str]
    min_population: ClassVar[int] = 2
    evaluations_per_member: ClassVar[float] = 1.0  # in one iteration, roughly

    bounds: ArrayLike
    evaluations: int = 3000
    population: int = 30
    seed: int | None = 0

    def __post_init__(self) -> None:
        require_whole("evaluations", self.evaluations)
        require_whole(f"The population of {self.name}", self.population, self.min_population)
        if self.seed is not None:
            require_whole("seed", self.seed, 0)
        self._check_fields()
        self._check_options()
        self._low, self._high = _corners(self.bounds)
        self._width = self._high - self._low
        self._dimensions = len(self._low)
        self._rng = np.random.default_rng(self.seed)
        self._steps = self._search()
        self._batch: Array | None = None
        self._last_values: Array | None = None
        self.used = 0
        self.best_x: Array = np.full(self._dimensions, np.nan)
        self.best_value = np.inf

    @property
    def done(self) -> bool:
        """Whether the budget is spent."""
        return self.used >= self.evaluations

    def ask(self) -> Array:
        """Gives the next points, which may be evaluated in parallel. They stay the same until `tell`.

        Returns:
            An array (k, d) of points within the bounds. Their number k may differ from batch to batch.
        """
        if self.done:
            raise LfnetError(f"All {self.evaluations} evaluations are spent. Stop once `done` is true.")
        if self._batch is None:
            with np.errstate(all="ignore"):  # overflow and 0/0 are part of several rules
                told = self._last_values
                batch = next(self._steps) if told is None else self._steps.send(told)
            self._batch = batch[: self.evaluations - self.used].copy()
        return self._batch.copy()

    def tell(self, values: ArrayLike) -> None:
        """Takes the values of the points that `ask` gave.

        Args:
            values: One for each point, in their order. Lower is better; NaN and ±inf count as the worst.
        """
        if self._batch is None:
            raise LfnetError("No points are waiting for values. Call ask() before tell().")
        told = ranked_values(values)
        if told.shape != (len(self._batch),):
            raise LfnetError(f"tell() needs {len(self._batch)} values, one a point, not shape {told.shape}.")
        best = told.argmin()
        if self.used == 0 or told[best] < self.best_value:
            self.best_x, self.best_value = self._batch[best].copy(), float(told[best])
        self.used += len(told)
        self._batch, self._last_values = None, told

    @abstractmethod
    def _search(self) -> Steps[None]: ...

    def _check_options(self) -> None:  # noqa: B027 (some optimizers have no options)
        pass

    def _check_fields(self) -> None:
        for option in fields(self):
            value = getattr(self, option.name)
            if option.type is bool and not isinstance(value, bool | np.bool_):
                raise LfnetError(f"{option.name} must be true or false, not {value!r}.")
            if "range" in option.metadata:
                require_number(option.name, value, *option.metadata["range"])

    @property
    def _progress(self) -> float:
        """τ: the papers' t/T, counted in evaluations so that every schedule ends with the budget."""
        return min(1.0, self.used / max(1, self.evaluations - self.population))

    @property
    def _iterations(self) -> int:
        """T, for the rules in which it appears alone."""
        return max(1, -(-self.evaluations // self.population) - 1)

    @property
    def _unit(self) -> Array:
        """ω: scales steps that were published in absolute units for a ±100 box."""
        return self._width / 200

    def _uniform(self, count: int) -> Array:
        return self._low + self._rng.random((count, self._dimensions)) * self._width

    def _scalars(self, count: int | None = None) -> Array:
        """One U(0, 1) number for each member, as a column."""
        return self._rng.random((self.population if count is None else count, 1))

    def _first_points(self) -> Array:
        return self._uniform(self.population)

    def _start(self) -> Steps[tuple[Array, Array]]:
        first = self._first_points()
        return (yield from self._evaluate(first, first))

    def _evaluate(self, candidates: Array, parents: Array) -> Steps[tuple[Array, Array]]:
        """The candidates, brought into the box, and their values."""
        points = np.clip(np.where(np.isnan(candidates), parents, candidates), self._low, self._high)
        values = (yield points) if len(points) else np.empty(0)
        return points, values

    def _improve(self, x: Array, f: Array, candidates: Array, rows: Indices | None = None) -> Steps[Array]:
        """Evaluates one candidate for each of `rows`, keeps the better ones, and returns all as evaluated."""
        rows = np.arange(len(x)) if rows is None else rows
        points, values = yield from self._evaluate(candidates, x[rows])
        keep_better(x, f, points, values, rows)
        return points


def number_option(default: float, most: float = np.inf) -> float:
    """An optimizer's field whose value must be a number from 0 to `most`."""
    return field(default=default, metadata={"range": (0, most)})


def keep_better(x: Array, f: Array, points: Array, values: Array, rows: Indices) -> None:
    """Greedy selection, in place: a point replaces the member in its row only if strictly better."""
    better = values < f[rows]
    x[rows[better]], f[rows[better]] = points[better], values[better]


def ranked_values(values: ArrayLike) -> Array:
    """The values as optimizers compare them: whatever is not finite is +inf."""
    try:
        numbers = np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise LfnetError(f"The objective must give one number for each point: {error}") from error
    return np.where(np.isfinite(numbers), numbers, np.inf)


def _corners(bounds: ArrayLike) -> tuple[Array, Array]:
    try:
        box = np.array(bounds, dtype=float)
    except (TypeError, ValueError):
        box = np.empty(0)
    if box.ndim != 2 or box.shape[1] != 2 or not len(box):
        raise LfnetError(
            "bounds must be (low, high) pairs, one for each dimension, such as [(0, 1), (-5, 5)]."
        )
    for low, high in box:
        if not -_WIDEST < low < high < _WIDEST:
            raise LfnetError(f"Bounds need low < high, both within ±{_WIDEST:g}, not ({low:g}, {high:g}).")
    return box[:, 0], box[:, 1]
