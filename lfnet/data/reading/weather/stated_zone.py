"""The clock that a weather file names above its table or in its headings."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from itertools import takewhile

from lfnet.data.reading.choices import zone_named
from lfnet.data.reading.columns.vocabulary import is_time_name, stated_offset
from lfnet.data.reading.findings import Findings, listing
from lfnet.data.reading.formats.table import Table
from lfnet.data.reading.weather.clock import is_universal
from lfnet.data.roles import says
from lfnet.errors import LfnetError

_ZONE = r"time ?zone|tz|zeitzone|fuseau horaire|zona horaria|时区"
# The first that a file has counts: a service may name the place's zone, and yet keep one offset all year.
_KEYS = (r"^((utc|gmt|time ?zone|tz) offset|offset (from|to) (utc|gmt))\b", rf"^({_ZONE})( name| id)?$")
_OF_TIMES = rf"{_ZONE}|\b(times?|timestamps?|dates|hours?|tijd|heures?|horas?)\b|zeit|时间"
_OF_THE_FILE = r"creat|generat|export|download|issue|updat|retriev|print|\b(run|init\w*)\b|erstell"
_UNIVERSAL = re.compile(r"(?<![A-Za-z/])(?:UTC|GMT|UT)(?![A-Za-z])(?: ?([+-]) ?(\d\d?(?::?\d\d)?)(?![\d.]))?")
_REGION = re.compile(r"\b[A-Z][a-z]+(?:/[A-Z][\w+-]+)+")
_STANDARD = r"\blst\b|local standard time"
_ADVICE = "data.weather_timezone (--weather-timezone)"


def stated_zone(table: Table, local: tzinfo | None, findings: Findings) -> tzinfo | None:
    """`local` is the load's zone, whose winter time is the "local standard time"."""
    rows = [[cell.strip(" #") for cell in row] for row in table.preamble]
    for pattern in _KEYS:
        values = dict(_values_of(pattern, rows))
        zones = {zone for value, key in values.items() if (zone := _zone_in(value, key))}
        if len(zones) > 1:
            raise LfnetError(
                f"Its places are on different clocks: {listing(values)}. Export all on one clock, such as UTC."
            )
        if zones:
            return zones.pop()
        if values and not any(says(_STANDARD, value) for value in values):
            findings.note(
                f"The zone {listing(values)} is not known, and is not used. Name it with {_ADVICE}."
            )
    lines = [" ".join(row).replace("−", "-") for row in rows]
    lines = [
        line for line in lines if says(_OF_TIMES, line) and not says(rf"({_OF_THE_FILE}).* \d\d \d", line)
    ]
    headings = [name for name in table.cells if is_time_name(name) and not says(_OF_THE_FILE, name)]
    is_standard = any(says(_STANDARD, text) for text in (*lines, *headings))
    if local and is_standard and not is_universal(local) and not _zones_in(lines):
        year = [datetime(datetime.now(UTC).year, month, 1) for month in (1, 7)]
        return timezone(min(local.utcoffset(day) or timedelta() for day in year))
    zones = _zones_in(lines) or {timezone(timedelta(seconds=s)) for s in map(_offset_in, headings) if s}
    if len(zones) > 1:
        findings.note(f"It names several clocks, and none is used. Name that of its times with {_ADVICE}.")
    return zones.pop() if len(zones) == 1 else None


def _offset_in(heading: str) -> int | None:
    seconds = stated_offset(heading)
    return seconds if seconds and abs(seconds) <= 14 * 3600 else None


def _values_of(pattern: str, rows: list[list[str]]) -> Iterator[tuple[str, str]]:
    """Pairs of value and key. A value follows its key after a colon, in the next cell, or in the rows below."""
    for position, row in enumerate(rows):
        for column, cell in enumerate(row):
            key, *value = re.split(r" *[:=：] *", cell, maxsplit=1)
            if not says(pattern, key):
                continue
            beside = [*value, *row[column + 1 : column + 2]]
            filled = sum(map(bool, row))
            below = takewhile(any, rows[position + 1 :])
            under = [other[column] for other in below if len(other) == len(row)]
            is_in_line = value or not under or (filled == 2 and column == 0 and not _zone_in(under[0], key))
            found = [*filter(None, beside)][:1] if is_in_line else under
            yield from ((text, key) for text in found if text)


def _zone_in(value: str, key: str) -> tzinfo | None:
    if re.fullmatch(r"[+-]?\d+(\.\d+)?", value, re.ASCII) and not re.fullmatch(r"[+-][01]\d[03]0", value):
        is_seconds = says("sec", key) or abs(float(value)) > 14 * 60
        seconds = float(value) * (1 if is_seconds else 60 if says("min", key) else 3600)
        return timezone(timedelta(seconds=round(seconds))) if abs(seconds) <= 14 * 3600 else None
    if len(zones := _zones_in([value]) or _zones_in([value.upper()])) == 1:
        return zones.pop()
    with suppress(LfnetError):
        return zone_named(value)
    return None


def _zones_in(lines: list[str]) -> set[tzinfo]:
    """The offsets from UTC that the text names, or else its zones."""
    text = "\n".join(lines)
    offsets = [f"UTC{sign}{size}" if sign else "UTC+0" for sign, size in _UNIVERSAL.findall(text)]
    zones = set()
    for name in offsets or _REGION.findall(text):
        with suppress(LfnetError):
            zones.add(zone_named(name))
    return zones
