"""What the ridge and the kernel share: a fit for each series, and one for all."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TypeVar

import numpy as np

from lfnet.data.timeline import spaced_sample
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


def latest_groups(examples: Examples, most_days: int, most_of_all: int) -> dict[str, Examples]:
    """The training groups, each cut to the latest days that there is room for."""
    groups, series = training_groups(examples), len(examples.dataset.timeline.names)
    pooled, each = groups.pop(POOLED), min(most_days, max(1, most_of_all // max(len(groups), 1)))
    # The last rows of many series would all be of one day.
    sample = spaced_sample(np.arange(len(pooled))[-most_days * series :], most_days)
    return {POOLED: pooled[sample]} | {key: group[-each:] for key, group in groups.items()}


def with_validation(training: Examples) -> Examples:
    """Followed by the same series' days of the validation span, if the fit has one."""
    timeline = training.dataset.timeline
    later = getattr(training.datamodule, "validation", training.origins[:0])
    same = np.isin(timeline.series[later], timeline.series[training.origins])
    regular = replace(training, origins=later[same & (timeline.lengths(later) == timeline.task.horizon)])
    return replace(training, origins=np.append(training.origins, regular.oldest_first().origins))


def fits_for(known: AsOf, fits: Mapping[str, Fit]) -> Iterator[tuple[np.ndarray, Fit]]:
    """For each series: a mask of its origins, and the fit that serves it."""
    names, series = np.unique(known.series, return_inverse=True)
    for number, name in enumerate(names):
        yield series == number, fits.get(f"series {name}", fits[POOLED])


def sun_names(known: AsOf) -> list[str]:
    return [name for name in known.input_names("drivers") if name in ("radiation", "cloud")]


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
