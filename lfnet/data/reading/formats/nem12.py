"""NEM12: a 200 record names a meter's channel, each 300 record holds a day, and 400 records its quality."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import pairwise

import numpy as np

from lfnet.data.reading.choices import DAY
from lfnet.data.reading.columns.numbers import MISSING
from lfnet.data.reading.findings import Findings
from lfnet.data.reading.formats.channels import MARKET_TIME, Channel, Readings
from lfnet.data.reading.formats.table import NoTableError, Table
from lfnet.errors import LfnetError

_QUALITY = re.compile(r"[AEFNSV]\d*")


@dataclass
class _Day:
    channel: Channel
    line: int
    midnight: float
    values: np.ndarray
    quality: np.ndarray  # a letter for each value
    updated: float


def is_nem(first_rows: Iterable[list[str]]) -> bool:
    """Some providers leave out the 100 record that names the format."""
    kinds = []
    for row in filter(None, map(_fields, first_rows)):
        if row[0] == "100" and row[1].upper() in ("NEM12", "NEM13"):
            return True
        kinds.append(
            "day" if row[0] == "300" and re.fullmatch(r"\d{8}", row[1]) and len(row) > 25 else row[0]
        )
    return ("200", "day") in pairwise(kinds)


def read_nem12(rows: Iterable[list[str]], name: str, findings: Findings) -> Table:
    days: list[_Day] = []
    channel, count, last = None, 0, None
    for line, row in enumerate(map(_fields, rows), 1):
        if row[:1] == ["250"]:
            raise NoTableError(
                name, "is NEM13, with reads that are months apart; ask for interval data (NEM12)"
            )
        try:
            if row[:1] == ["200"]:
                (channel, count), last = _channel(row), None
            elif row[:1] == ["300"]:
                days.append(last := _day(row, channel, count, line))
            elif row[:1] == ["400"]:
                if not (
                    last
                    and row[1].isdecimal()
                    and row[2].isdecimal()
                    and 0 < int(row[1]) <= int(row[2]) <= count
                ):
                    raise ValueError("this 400 record names no intervals of a day above it")
                last.quality[int(row[1]) - 1 : int(row[2])] = row[3][:1].upper()
            elif any(re.fullmatch(r"\d{8}", cell) for cell in row[:2]) and len(row) > 25:
                raise ValueError("a day's values must begin with 300")
        except ValueError as error:
            raise LfnetError(
                f"Row {line} of {name} is not NEM12: {error}. Mend it, or export it again."
            ) from error
    readings = Readings(name)
    for day in days:
        length = DAY // len(day.values)
        starts = day.midnight + np.arange(0, DAY, length)
        values = np.where(day.quality == "N", np.nan, day.values)  # null data is filed as zeros
        readings.add(day.channel, starts, length, values, day.line, day.updated)
    if any({"E", "F", "S"} & set(day.quality) for day in days):
        findings.note("Some values are marked as the provider's estimates or substitutes, and are kept.")
    return readings.table()


def _fields(row: list[str]) -> list[str]:
    """Without empty columns before them, and with those that a spreadsheet drops at the end."""
    cells = [cell.strip().removesuffix(".0") for cell in row]
    first = next((position for position, cell in enumerate(cells) if cell), None)
    return [] if first is None else cells[first:] + [""] * (9 - len(cells) + first)


def _channel(row: list[str]) -> tuple[Channel, int]:
    """And the number of its values a day."""
    meter, suffix, unit, minutes = row[1], row[4].upper(), row[7], row[8]
    if not (meter and suffix and minutes.isdecimal() and int(minutes) and 1440 % int(minutes) == 0):
        raise ValueError("a 200 record needs an NMI, a channel such as E1 and the minutes of an interval")
    # E is what the site draws, and N its net. B is what it feeds in; Q and K are reactive.
    rank = {"E": 0, "N": 1}.get(suffix[0], math.inf)
    return Channel(meter, suffix, unit, rank, MARKET_TIME), 1440 // int(minutes)


def _day(row: list[str], channel: Channel | None, count: int, line: int) -> _Day:
    if channel is None:
        raise ValueError("no 200 record stands above this 300 record")
    if not re.fullmatch(r"(19|20)\d{6}", row[1]):
        raise ValueError(f"{row[1][:40]!r} is no date such as 20240131")
    midnight = datetime.strptime(row[1], "%Y%m%d").replace(tzinfo=UTC).timestamp()
    flags = (position for position, cell in enumerate(row) if _QUALITY.fullmatch(cell.upper()))
    end = next(flags, None) or max(position + 1 for position, cell in enumerate(row) if cell)
    if end - 2 != count:
        raise ValueError(f"it has {end - 2} values, where its 200 record gives a day {count}")
    values = list(map(_value, row[2:end]))
    quality, _, _, updated = (row[end:] + [""] * 4)[:4]
    version = float(updated.ljust(14, "0")) if re.fullmatch(r"\d{8,14}", updated) else 0
    return _Day(channel, line, midnight, np.array(values), np.full(count, quality[:1].upper(), "U1"), version)


def _value(cell: str) -> float:
    try:
        return float(cell.replace(",", "."))  # a spreadsheet that writes semicolons writes decimal commas
    except ValueError:
        if MISSING.fullmatch(cell):
            return math.nan
        raise ValueError(f"{cell[:40]!r} is not a number") from None
