"""What the ridge and the kernel share: a fit for each series, and one for all."""

from collections.abc import Iterator, Mapping
from typing import TypeVar

import numpy as np

from lfnet.errors import LfnetError, require_number, require_whole
from lfnet.members.base import AsOf, Examples, Member
from lfnet.registry import defaults_of

POOLED = "pooled"  # the fit over all series, for one that has none of its own
OWN_FIT_NEEDS = 30

Fit = TypeVar("Fit")


def training_groups(examples: Examples) -> dict[str, Examples]:
    """Those of each fit, oldest first. A horizon with a clock change serves only if there is no other."""
    timeline = examples.dataset.timeline
    regular = timeline.lengths(examples.origins) == timeline.task.horizon
    examples = examples[regular] if regular.any() else examples
    groups = {POOLED: examples.oldest_first()}
    if len(timeline.names) > 1:
        series = timeline.series[examples.origins]
        each = {f"series {name}": examples[series == number] for number, name in enumerate(timeline.names)}
        groups |= {key: group for key, group in each.items() if len(group) >= OWN_FIT_NEEDS}
    return groups


def fits_for(known: AsOf, fits: Mapping[str, Fit]) -> Iterator[tuple[np.ndarray, Fit]]:
    """For each series: a mask of its origins, and the fit that serves it."""
    names, series = np.unique(known.series, return_inverse=True)
    for number, name in enumerate(names):
        yield series == number, fits.get(f"series {name}", fits[POOLED])


def check_options(member: Member) -> None:
    """Each must be of its default's kind: a count, a size, or as many numbers."""
    for key, default in defaults_of(type(member)).items():
        name, value = f"{member.name}'s {key}", getattr(member, key)
        if isinstance(default, tuple):
            if not isinstance(value, list | tuple) or len(value) != len(default):
                raise LfnetError(f"{name} must be a list of {len(default)} numbers, not {value!r}.")
            for item in value:
                require_number(f"Each of {name}", item, least=-np.inf)
        elif type(default) in (int, float):
            (require_whole if isinstance(default, int) else require_number)(name, value)
