"""Time zones: between wall clocks and instants, and the zone that a file's offsets show."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

from lfnet.data.reading.findings import Findings
from lfnet.errors import LfnetError

# One zone for each widespread set of rules, so that a guess is a familiar name.
_COMMON = (
    *("Europe/Berlin", "Europe/London", "Europe/Athens", "America/New_York", "America/Chicago"),
    *("America/Denver", "America/Los_Angeles", "America/Halifax", "Australia/Sydney", "Australia/Adelaide"),
    *("Pacific/Auckland", "America/Mexico_City", "America/Sao_Paulo", "America/Santiago", "Asia/Jerusalem"),
)


def zone_name(zone: tzinfo) -> str | None:
    """A name that `zone_named` takes, if the zone has one."""
    offset = zone.utcoffset(None)
    name = getattr(zone, "key", None) or getattr(zone, "zone", None)
    return name or (None if offset is None else str(timezone(offset)))


def common_zones() -> Iterator[tzinfo]:
    return map(ZoneInfo, _COMMON)


def _native(zone: tzinfo) -> tzinfo:
    """The object that pandas makes of the zone's name.

    In pandas 2 that is pytz's. A `ZoneInfo` does not equal it there, and is a hundred times slower.
    """
    if isinstance(zone, ZoneInfo) and zone.key != "UTC":
        with suppress(KeyError):  # a zone newer than pytz
            return pd.DatetimeTZDtype(tz=zone.key).tz
    return zone


def as_index(seconds: np.ndarray, zone: tzinfo | None = None) -> pd.DatetimeIndex:
    """Seconds since 1970, on the wall clock without a zone and in absolute time with one."""
    index = pd.DatetimeIndex(seconds.astype(np.int64).astype("datetime64[s]")).as_unit("us")
    return index if zone is None else index.tz_localize("UTC").tz_convert(_native(zone))


def frame_index(seconds: np.ndarray, zone: tzinfo | None) -> pd.DatetimeIndex:
    """In pandas' own unit. Version 2 counts nanoseconds, and joins regular times of another unit wrongly."""
    index = as_index(seconds, zone).rename("timestamp")
    try:
        return index.as_unit(pd.date_range("2000-01-01", periods=1).unit)
    except pd.errors.OutOfBoundsDatetime:
        raise LfnetError(
            f"The times run from the year {index[0].year} to {index[-1].year}, and pandas {pd.__version__} holds "
            "only 1678 to 2261. Correct the years, or install pandas 3."
        ) from None


def as_time(second: float, zone: tzinfo | None = None) -> pd.Timestamp:
    return as_index(np.array([second]), zone)[0]


def as_seconds(index: pd.DatetimeIndex) -> np.ndarray:
    return np.where(index.isna(), np.nan, np.round(index.as_unit("ms").asi8 / 1000))


def to_wall(instants: np.ndarray, zone: tzinfo | None) -> np.ndarray:
    return instants if zone is None else as_seconds(as_index(instants, zone).tz_localize(None))


def to_instants(wall: np.ndarray, zone: tzinfo, second_pass: np.ndarray | bool = False) -> np.ndarray:
    """NaN for a time that the clock skips. A time that it repeats is the earlier, unless `second_pass`."""
    index, zone = as_index(wall), _native(zone)
    one, other = (
        as_seconds(index.tz_localize(zone, ambiguous=np.full(len(wall), summer), nonexistent="NaT"))
        for summer in (True, False)
    )
    return np.where(second_pass, np.maximum(one, other), np.minimum(one, other))


def is_skipped(wall: np.ndarray, zone: tzinfo) -> np.ndarray:
    return np.isnan(to_instants(wall, zone))


def is_repeated(wall: np.ndarray, zone: tzinfo) -> np.ndarray:
    return to_instants(wall, zone, True) > to_instants(wall, zone)


def inferred_zone(instants: np.ndarray, offsets: np.ndarray, findings: Findings) -> tzinfo:
    """A zone whose offsets are those of every row, or else the first row's offset."""
    fixed = timezone(timedelta(seconds=offsets[0]))
    if offsets.min() == offsets.max():
        findings.note(f"All stamps are {fixed}; set data.timezone if the local clock differs or changes.")
        return fixed
    probes = np.unique(offsets, return_index=True)[1]

    def fits(zone: tzinfo, rows: np.ndarray | slice) -> bool:
        return np.array_equal(to_wall(instants[rows], zone), instants[rows] + offsets[rows])

    def candidates() -> Iterator[tzinfo]:
        yield from common_zones()
        yield from map(ZoneInfo, sorted(name for name in available_timezones() if "/" in name))

    if zone := next((zone for zone in candidates() if fits(zone, probes) and fits(zone, slice(None))), None):
        findings.note(
            f"The offsets are those of {zone}, whose clock is followed; data.timezone names another."
        )
        return zone
    findings.note(f"No time zone has the file's offsets, so times are shown in {fixed}; set data.timezone.")
    return fixed
