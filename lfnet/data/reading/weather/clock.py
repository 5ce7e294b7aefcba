"""From the weather's clock to the load's."""

from dataclasses import replace
from datetime import timedelta, tzinfo

import numpy as np

from lfnet.data.reading.choices import DAY
from lfnet.data.reading.quality.intervals import commonest, interval_lengths
from lfnet.data.reading.time.times import Times
from lfnet.data.reading.time.zones import is_skipped, to_instants, to_wall
from lfnet.errors import LfnetError


def is_naive(times: Times) -> bool:
    return times.offset is None and not times.is_utc


def is_universal(zone: tzinfo | None) -> bool:
    return zone is not None and zone.utcoffset(None) == timedelta(0)


def usual_step(times: np.ndarray) -> float:
    return commonest(interval_lengths(times, np.ones(len(times), bool))) if np.ptp(times) else DAY


def instants_of(wall: np.ndarray, zone: tzinfo | None, second_pass: np.ndarray | bool = False) -> np.ndarray:
    """A time that the clock skips is taken with the offset of the day before."""
    if zone is None:
        return wall
    known = np.nan_to_num(wall)
    instants = to_instants(known, zone, second_pass)
    skipped = np.isnan(instants)
    instants[skipped] = to_instants(known[skipped] - DAY, zone) + DAY
    return np.where(np.isnan(wall), np.nan, instants)


def follows_summer_time(wall: np.ndarray, zone: tzinfo) -> bool:
    """Whether the stamps leave out just the hour that the zone skips."""
    distinct = np.unique(wall)
    before_holes = distinct[:-1][np.diff(distinct) == usual_step(distinct) + 3600]
    return bool(is_skipped(before_holes + 3600, zone).any() and not is_skipped(distinct, zone).any())


def in_zone(times: Times, zone: tzinfo | None, second_pass: np.ndarray | bool = False) -> Times:
    """Stamps that have offsets keep them."""
    if zone is None or times.offset is not None:
        return times
    offset = np.nan_to_num(times.wall - instants_of(times.wall, zone, second_pass))
    return replace(times, offset=offset, is_utc=False)


def on_clock(times: Times, zone: tzinfo | None, is_absolute: bool) -> tuple[np.ndarray, bool]:
    """The times, and whether they are absolute or on the load's wall clock. The load's may be `is_absolute`."""
    if is_naive(times):
        return times.wall, False
    if zone is not None:
        return (times.instants, True) if is_absolute else (to_wall(times.instants, zone), False)
    if times.offset is not None and times.offset.any():
        return times.wall, False
    raise LfnetError("Its times are UTC, and the load's clock is unknown. Set data.timezone (--timezone).")


def issue_instants(issued: Times, valid: Times, zone: tzinfo | None) -> np.ndarray:
    """In absolute time if the load's zone is known, and else on its wall clock. An hour that repeats is the later."""
    if is_naive(issued) and not is_naive(valid):
        issued = replace(valid, wall=issued.wall)
    if is_naive(issued):
        return instants_of(issued.wall, zone, True)
    if zone is None and valid.offset is not None and valid.offset.any():
        return issued.instants + valid.offset
    return on_clock(issued, zone, True)[0]
