"""What the ensemble asks of a member that learns nothing here, and takes seconds for a forecast."""

from collections.abc import Mapping, Sequence

import numpy as np

from lfnet.members.base import AsOf, Examples, Member


class PretrainedMember(Member):
    """It is asked for as few forecasts as will do, and can forecast with no training at all.

    It reads up to `context` steps before an origin. Unlike a `history`, they need not be there.
    """

    any_origin = True
    incremental = True

    context: int

    def find_weights(self) -> None:
        raise NotImplementedError

    def quantiles(self, known: AsOf, levels: Sequence[float]) -> np.ndarray:
        """(B, width, levels)."""
        raise NotImplementedError

    def fit(self, examples: Examples) -> None:
        self.find_weights()

    def update(self, examples: Examples) -> None:
        """It keeps its weights, also where there are newer ones."""

    def forecast(self, known: AsOf) -> np.ndarray:
        return self.quantiles(known, [0.5])[..., 0]


def trained_here(members: Mapping[str, Member]) -> dict[str, Member]:
    return {key: member for key, member in members.items() if not isinstance(member, PretrainedMember)}


def context_of(members: Mapping[str, Member]) -> int:
    return max((one.context for one in members.values() if isinstance(one, PretrainedMember)), default=0)
