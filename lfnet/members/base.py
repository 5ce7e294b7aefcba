"""What the ensemble asks of a member."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np

from lfnet.data.as_of import AsOf
from lfnet.data.dataset import WindowDataset
from lfnet.data.task import Task
from lfnet.errors import LfnetError
from lfnet.presets import SPACE
from lfnet.registry import Registry, defaults_of

OPTIONS_SHARED_WITH_NETWORKS = ("head", "lr", "weight_decay", "batch_size", "loss", "optimizer", "schedule")


@dataclass(frozen=True, eq=False)
class Examples:
    """The N past forecasts that a member learns from. lfnet builds it; `examples[rows]` keeps some of them.

    A member reads `known`, `actual`, `filled`, and the run's `seed`. The other attributes are lfnet's own.

    Example:
        >>> class UsualDay(Member):
        ...     def fit(self, examples):
        ...         self.curve_ = np.nanmedian(examples.known.scaler.scale(examples.actual), axis=0)
    """

    dataset: WindowDataset
    origins: np.ndarray  # those at which the task forecasts
    seed: int
    # The rest is for training by Lightning.
    trainer: Mapping[str, Any] = field(default_factory=dict)
    datamodule: Any = None  # in the first fit
    checkpoints: Path | None = None
    strata: Sequence[np.ndarray] = ()  # in an update: origins to draw in equal shares
    effort: float | None = None  # the share of a whole update that the new days earn; None for a fit's own
    tuner: tuple[str, int] | None = None  # in the first fit: an optimizer, and its evaluations

    def __len__(self) -> int:
        return len(self.origins)

    def __getitem__(self, rows: Any) -> Self:
        return replace(self, origins=self.origins[rows])

    @cached_property
    def known(self) -> AsOf:
        """What was known at each origin. Where a weather forecast has measurements, the horizon has those."""
        return self.dataset.in_hindsight(self.origins)._for_members()

    @property
    def actual(self) -> np.ndarray:
        """(N, width): the load that followed, NaN where it is missing or doubted, or the horizon has ended."""
        return self.dataset.learned(self.origins)

    @property
    def filled(self) -> np.ndarray:
        """(N, width): the same, with its gaps filled from the past."""
        return self.dataset.learned(self.origins, filled=True)

    def oldest_first(self) -> Self:
        """Returns them in the order of time. They come series by series."""
        return self[np.argsort(self.known.times(0), kind="stable")]


class Member:
    """One forecaster of a blend. A subclass writes `forecast`, and `fit` if it learns.

    It keeps its options under their names, as a dataclass does. Those and its other attributes are saved with
    the model, unless their name starts with `_`. With `@lfnet.register` it can be named in `model.members`, or
    run alone as `model=NAME`; `lfnet.check` tests it.

    Attributes:
        name: what the config, the tables and a saved model call it.
        any_origin: whether it also forecasts from other times of day than those it was fitted on.
        incremental: whether `update` builds on what it knows, so that a short history will do.
        needs_examples: with fewer than so many, the blend starts it at half the weight of the others.
        prior_weight: its weight before the blend has seen any error, against 1 for the others.

    Example:
        >>> import lfnet
        >>> class Yesterday(Member):
        ...     name = "yesterday"
        ...     def forecast(self, known):
        ...         return known.load(known.same_time(known.task.day))
        >>> lfnet.check(Yesterday)
    """

    name: ClassVar[str]
    any_origin: ClassVar[bool] = False
    incremental: ClassVar[bool] = False
    needs_examples: ClassVar[int] = 0
    prior_weight: ClassVar[float] = 1.0
    # What its fit never reads, so that a search need not repeat it: "modes", with all that only a network gets,
    # and "tuner". It is not inherited.
    _ignores: ClassVar[tuple[str, ...]] = ()

    def suits(self, task: Task) -> bool:
        """Returns whether it can forecast this `task`. If not, it is left out."""
        return True

    def history(self, task: Task) -> int:
        """Returns how many steps before an origin it reads for this `task`. It always gets a week."""
        return task.week

    def fit(self, examples: Examples) -> None:
        """Learns from the `examples`, as if it had learned nothing before."""

    def update(self, examples: Examples) -> None:
        """Takes in new days. The `examples` hold the old ones too, so by default it is fitted again."""
        self.fit(examples)

    def forecast(self, known: AsOf) -> np.ndarray:
        """Returns (B, known.width): the load at `known.horizon`, in its own unit. No row may depend on another."""
        raise NotImplementedError

    def state(self) -> dict[str, Any]:
        """Returns what it has learned: numbers, text and numpy arrays, in lists and in dictionaries by text.

        No pickle is saved. For a model such as scikit-learn's, return its training arrays, and fit it in `restore`.
        """
        options = defaults_of(type(self))
        return {key: value for key, value in vars(self).items() if key[0] != "_" and key not in options}

    def restore(self, state: dict[str, Any]) -> None:
        """Takes back a `state`, after it was built with the saved options."""
        vars(self).update(state)


class _MemberRegistry(Registry[Member]):
    def preset_of(self, part: type[Member]) -> dict[str, Any]:
        if part.forecast is Member.forecast:
            raise LfnetError(f"{part.__name__} has no method forecast(known). Write it.")
        preset = super().preset_of(part)
        return preset | {"blend": False, SPACE: {"lr": None, "weight_decay": None} | preset[SPACE]}

    def taken_keys(self) -> list[str]:
        return [key for key in super().taken_keys() if key not in OPTIONS_SHARED_WITH_NETWORKS]


MEMBERS: Registry[Member] = _MemberRegistry("member", Member, "model")
