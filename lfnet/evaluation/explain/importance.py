"""Which inputs mattered: the error when one group of them comes from another origin."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lfnet.data.timeline import Timeline
from lfnet.explain.sample import OriginSample

MOST_COLUMNS = 5  # of a kind; more are permuted together, since each group costs a round of forecasts


def permutations(
    sample: OriginSample, candidates: np.ndarray, rng: np.random.Generator
) -> Iterator[tuple[str, OriginSample]]:
    """For each group, the sample with that group taken from other `candidates` of the same series."""
    timeline = sample.dataset.timeline
    others = donors(timeline.series[candidates], rng)[np.searchsorted(candidates, sample.origins)]
    other = OriginSample.at(sample.dataset, candidates[others])
    if not sample.dataset.preprocessor.channels:
        yield "past load", replace(sample, load=other.load)
    else:
        yield "past load, with its modes", replace(sample, load=other.load, modes=other.modes)
        yield (
            "modes alone",
            replace(sample, modes=_modes_at_level(other, sample)),
        )
    for name, columns in feature_groups(timeline):
        yield name, sample.with_columns(columns, other.features[:, :, columns])


def donors(series: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A permutation that stays within each series, and leaves in place only a series' single origin."""
    given = np.empty(len(series), int)
    for number in np.unique(series):
        order = rng.permutation(np.flatnonzero(series == number))
        given[order] = np.roll(order, 1)
    return given


def feature_groups(timeline: Timeline) -> list[tuple[str, list[int]]]:
    """Columns that derive from one input move together: temperature with its square and its means."""
    names = timeline.feature_names

    def starting(prefix: str) -> list[int]:
        return [column for column, name in enumerate(names) if name.startswith(prefix)]

    groups = [
        *((name, starting(name)) for name in ("temperature", "radiation", "cloud", "holiday")),
        ("calendar", timeline.columns["calendar"]),
    ]
    for prefix, together in (("known ", "other known inputs"), ("past ", "other past inputs")):
        columns = starting(prefix)
        if len(columns) > MOST_COLUMNS:
            groups.append((f"{len(columns)} {together}", columns))
        else:
            groups += [(names[column].removeprefix(prefix), [column]) for column in columns]
    return [(name, columns) for name, columns in groups if columns]


def _modes_at_level(donor: OriginSample, sample: OriginSample) -> np.ndarray:
    """Without this, a summer's modes in a winter's window would only measure the gap between the seasons."""
    theirs, ours = donor.known().scaler, sample.known().scaler
    modes = np.array(donor.modes)  # (B, channels, n); the slowest carries the level
    modes[:, 0] -= theirs.level
    modes *= (ours.unit / theirs.unit)[:, :, None]
    modes[:, 0] += ours.level
    return modes
