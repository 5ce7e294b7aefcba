"""Days of 23 and 25 hours: from the file's clock to an axis on which every step is as long as the next."""

from collections.abc import Callable
from datetime import tzinfo

import numpy as np
import pandas as pd

from lfnet.data.reading.choices import DAY, Choices
from lfnet.data.reading.findings import Findings
from lfnet.data.reading.time.times import Times
from lfnet.data.reading.time.zones import (
    as_time,
    common_zones,
    inferred_zone,
    is_repeated,
    is_skipped,
    to_instants,
    to_wall,
)


def placed(
    times: Times, load: pd.Series, lengths: np.ndarray, are_ends: bool, choices: Choices, findings: Findings
) -> tuple[np.ndarray, tzinfo | None]:
    """The start of each row: absolute with a zone, else on the wall clock. NaN if the clock skips it."""
    zone = choices.timezone or times.zone
    is_absolute = times.offset is not None or (times.is_utc and zone is not None)
    shift = lengths * are_ends
    if lengths.max() >= DAY:
        has_no_offset = times.offset is None or not times.offset.any()
        # Local midnights that are written in UTC do not fall on 00:00.
        in_utc = zone and has_no_offset and (times.wall % DAY).any()
        in_utc = in_utc and (is_absolute or not (to_wall(times.instants, zone) % DAY).any())
        return (to_wall(times.instants, zone) if in_utc else times.wall) - shift, None
    if times.offset is not None and zone is None:
        zone = inferred_zone(times.instants, times.offset, findings)
    if is_absolute or zone is None:
        if zone is None and times.is_utc:
            findings.note("The stamps are UTC; set data.timezone so that days follow the local clock.")
        return times.instants - shift, zone

    starts = _localized(times.wall - shift, lengths, times.tag, load.to_numpy(), zone)
    if (lost := np.isnan(starts) & load.notna().to_numpy()).any():
        detail = (
            f"the clock of {zone} skips this time, so the load is left out; if the stamps stay on standard "
            "time, use data.clock in place of data.timezone"
        )
        findings.repair("skipped time", load.index.to_numpy()[lost], detail, as_time(times.wall[lost][0]))
    return starts, zone


def _localized(
    wall: np.ndarray, lengths: np.ndarray, tag: np.ndarray, load: np.ndarray, zone: tzinfo
) -> np.ndarray:
    def instants(stamps: np.ndarray, rows: np.ndarray | slice) -> np.ndarray:
        return to_instants(
            stamps, zone, _second_passes(stamps, tag[rows], load[rows], is_repeated(stamps, zone))
        )

    def placed_loads(starts: np.ndarray, rows: np.ndarray) -> int:
        return len(np.unique(starts[np.isfinite(starts) & np.isfinite(load[rows])]))

    starts = instants(wall, slice(None))
    # Operators differ on whether it is an interval's start or its end that the clock skips and repeats.
    ends = wall + lengths
    is_odd = np.isnan(starts) | pd.Series(starts).duplicated().to_numpy()
    nights = (ends + DAY / 2) // DAY  # some clocks change at midnight
    for night in np.unique(nights[is_odd][np.isnan(starts[is_odd]) | is_repeated(ends[is_odd], zone)]):
        rows = np.flatnonzero(nights == night)
        by_ends = instants(ends[rows], rows) - lengths[rows]
        if placed_loads(by_ends, rows) > placed_loads(starts[rows], rows):
            starts[rows] = by_ends
    return starts


def _second_passes(wall: np.ndarray, tag: np.ndarray, load: np.ndarray, repeated: np.ndarray) -> np.ndarray:
    """Among rows sorted by wall time, those that belong to the second pass of a repeated hour."""
    second = np.zeros(len(wall), bool)
    for time in np.unique(wall[repeated]):
        rows = np.flatnonzero(repeated)[wall[repeated] == time]
        before = max(int(np.searchsorted(wall, time - 3600, side="right")) - 1, 0)
        # The first pass is marked like the hour before it. Unmarked passes keep the file's order.
        unlike = tag[rows] != tag[before]
        if unlike.any() and not unlike.all():
            second[rows] = unlike
        elif len(rows) > 2:
            second[rows] = load[rows] != load[rows[0]]
        else:
            second[rows[1:]] = True
    return second


def _odd_hours(wall: np.ndarray, step: float) -> tuple[np.ndarray, np.ndarray]:
    """The night-time stamps that are repeated, and the first of each missing hour, in sorted wall times."""
    paces = np.diff(wall)
    odd = np.unique(wall[1:][paces == 0]), wall[:-1][paces == 3600 + step] + step
    repeated, missing = (stamps[(stamps + 3600) % DAY <= 5 * 3600] for stamps in odd)
    return repeated, missing


def changing_zone(wall: np.ndarray, step: float) -> tuple[tzinfo | None, int]:
    """The common zone that best explains the odd hours of a file that names none, and how many of them."""

    def explained(zone: tzinfo, repeated: np.ndarray, missing: np.ndarray) -> int:
        return len(np.unique(repeated[is_repeated(repeated, zone)] // DAY)) + is_skipped(missing, zone).sum()

    return _best_zone(wall, step, explained)


def _best_zone(
    wall: np.ndarray, step: float, fit: Callable[[tzinfo, np.ndarray, np.ndarray], int]
) -> tuple[tzinfo | None, int]:
    """The common zone with the highest `fit` to the `_odd_hours`, and that fit."""
    repeated, missing = _odd_hours(wall, step)
    if step > 3600 or not len(repeated) + len(missing):
        return None, 0
    fits = {zone: int(fit(zone, repeated, missing)) for zone in common_zones()}
    best = max(fits, key=fits.__getitem__)
    return (best if fits[best] else None), fits[best]


def naive_starts(times: Times, load: np.ndarray, lengths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From interval ends on a clock without a name to the starts, and tags that tell their passes apart.

    Where the clock changes within an interval, its start is not its end less its length: the quarter hour that
    ends at 03:00 in a European spring began at 01:45.
    """
    wall, loaded, step = times.wall, np.isfinite(load), float(np.median(lengths))
    (zone, as_ends), (_, as_starts) = (_exact_changes(wall[loaded] - shift, step) for shift in (0, step))
    if zone is None or as_ends < as_starts or (is_skipped(wall, zone) & loaded).any():
        return wall - lengths, times.tag
    ends = to_instants(wall, zone, _second_passes(wall, times.tag, load, is_repeated(wall, zone)))
    instants = np.nan_to_num(ends - lengths)
    starts = np.where(np.isnan(ends), np.nan, to_wall(instants, zone))
    return starts, instants > to_instants(np.nan_to_num(starts), zone)


def _exact_changes(wall: np.ndarray, step: float) -> tuple[tzinfo | None, int]:
    """The common zone whose clock skips and repeats most of the stamps that the file does, and how many."""

    def stamps(zone: tzinfo, repeated: np.ndarray, missing: np.ndarray) -> int:
        skipped = np.ravel(missing[:, None] + np.arange(0, 3600, step))
        return is_repeated(repeated, zone).sum() + is_skipped(skipped, zone).sum()

    return _best_zone(wall, step, stamps)


def naive_changes(
    starts: np.ndarray, tag: np.ndarray, load: np.ndarray, step: float
) -> tuple[tzinfo | None, np.ndarray, np.ndarray]:
    """Without a zone: one that fits, the rows of second passes, and the first stamps of skipped hours."""
    loaded = np.isfinite(load)
    zone = changing_zone(starts[loaded], step)[0] or changing_zone(starts[loaded] + step, step)[0]
    if zone is None:
        return None, np.zeros(len(starts), bool), np.array([])
    repeated, missing = _odd_hours(starts[loaded], step)
    # Stamps that were ends may have their odd hours one step early.
    repeated = repeated[is_repeated(repeated, zone) | is_repeated(repeated + step, zone)]
    missing = missing[is_skipped(missing, zone) | is_skipped(missing + step, zone)]
    return zone, _second_passes(starts, tag, load, np.isin(starts, repeated) & loaded), missing
