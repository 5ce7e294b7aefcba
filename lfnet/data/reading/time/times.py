"""The time of each row as the file gives it, put together from its time columns."""

import re
from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np
import pandas as pd

from lfnet.data.reading.choices import DAY, Choices
from lfnet.data.reading.columns.vocabulary import is_clock_flag, is_utc, stamp_side, stated_offset, time_part
from lfnet.data.reading.findings import Findings
from lfnet.data.reading.time.date_order import day_numbers
from lfnet.data.reading.time.stamps import parse_dates, parse_stamps
from lfnet.data.reading.time.time_columns import TimeColumns
from lfnet.data.reading.time.time_of_day import time_of_day
from lfnet.data.reading.time.zones import to_instants
from lfnet.errors import LfnetError

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


@dataclass(frozen=True)
class Times:
    wall: np.ndarray  # seconds since 1970 on the file's clock; NaN where unreadable
    offset: np.ndarray | None  # from UTC
    tag: np.ndarray  # differs between the two passes of a repeated hour, if the file flags them
    side: str | None  # "start" or "end", if the file says which its stamps are
    is_settled: bool = False  # no option changes the side
    is_utc: bool = False  # by its name or form, though without offsets
    zone: tzinfo | None = None

    @property
    def instants(self) -> np.ndarray:
        return self.wall if self.offset is None else self.wall - self.offset

    def take(self, rows: np.ndarray) -> "Times":
        offset = None if self.offset is None else self.offset[rows]
        return replace(self, wall=self.wall[rows], offset=offset, tag=self.tag[rows])


def read_times(cells: pd.DataFrame, columns: TimeColumns, choices: Choices, findings: Findings) -> Times:
    name = columns.clock or columns.date[0]
    side = stamp_side(name) or ("start" if columns.has_both_ends else None)
    # A date that heads its day's rows, as merged cells do, holds for all of them.
    dates = cells[columns.date].ffill() if columns.clock else cells[columns.date]
    if len(columns.date) > 1:
        date = _day_from_parts([_whole_numbers(dates[part]) for part in columns.date]) * DAY
        clock, offset, tag = np.zeros(len(date)), np.full(len(date), np.nan), np.zeros(len(date), np.int16)
        is_settled = in_utc = False
    else:
        stamps = parse_dates(dates.iloc[:, 0], choices, findings)
        date, clock, offset, tag = stamps.date, np.nan_to_num(stamps.clock), stamps.offset, stamps.tag
        is_settled, in_utc = stamps.is_range, stamps.is_utc
    if columns.clock:
        of_day = time_of_day(cells[columns.clock], date, choices, findings)
        clock, tag, is_settled = of_day.clock, of_day.tag, of_day.is_start
        offset = np.full(len(date), np.nan) if of_day.offset is None else of_day.offset
        side = side or ("start" if of_day.is_numbered and not (clock == DAY).any() else None)
        if columns.minute:
            clock, ends_on_the_hour = _with_minutes(clock, cells[columns.minute])
            side, is_settled = ("end", False) if ends_on_the_hour else (side, is_settled)
    if columns.half and np.nanmax(clock, initial=0) < DAY / 2 + 3600:
        is_pm = (cells[columns.half].astype(str).str.strip().str.lower() == "pm").to_numpy(bool)
        # Hours from 1 to 12 have been taken for periods, and start one early.
        is_numbered = bool(columns.clock) and of_day.is_numbered and is_settled
        clock, is_settled = (clock + 3600 * is_numbered) % (DAY / 2) + is_pm * DAY / 2, False
    if not is_settled and _midnight_closes_its_date(date, clock):
        clock = np.where(clock == 0, DAY, clock)
    if is_settled:
        side = "start"
    elif side is None:
        runs_to_24 = (clock == 0).sum() < (clock == DAY).sum()
        if runs_to_24 or (not columns.clock and _hours_are_numbered_by_ends(cells, clock)):
            side = "end"
    wall = np.where(np.abs(date + clock) < 2.534e11, date + clock, np.nan)  # no year has five digits
    if columns.utc and np.isnan(offset).all():
        offset = _offsets_from_twin(wall, parse_stamps(cells[columns.utc], choices, findings).wall)
        if not is_settled and not stamp_side(name) and np.isfinite(offset).any():
            side = stamp_side(columns.utc) or side
    for column in filter(is_clock_flag, cells.columns.difference(columns.used)):
        codes, flags = pd.factorize(cells[column])
        tag = tag + 64 * codes
        in_utc |= {str(text).strip().upper() for text in flags} in ({"UTC"}, {"GMT"})
        if np.isnan(offset).all() and all(re.fullmatch(r"[+-]\d\d:\d\d", str(text)) for text in flags):
            seconds = [pd.Timedelta(f"{text}:00").total_seconds() for text in flags]
            offset = np.array([*seconds, np.nan])[codes]
    in_utc |= any(map(is_utc, columns.used))
    if choices.timezone and np.isnan(offset).all():
        _note_other_offset(name, wall[np.isfinite(wall)], choices.timezone, findings)
    zone = getattr(cells[name].dtype, "tz", None)
    return Times(wall, _complete(offset, wall, cells, findings), tag, side, is_settled, in_utc, zone)


def _note_other_offset(name: str, wall: np.ndarray, zone: tzinfo, findings: Findings) -> None:
    """A heading's offset may hold all year, or only name the zone by its winter time."""
    stated = stated_offset(name)
    if stated is not None and (np.abs(wall - to_instants(wall, zone) - stated) > 0).any():
        findings.note(
            f"Column {name!r} names an offset that {zone} does not always have, and is read on the clock of "
            f"{zone}. If the offset holds all year, use data.clock in place of data.timezone."
        )


def _day_from_parts(parts: list[np.ndarray]) -> np.ndarray:
    if len(parts) == 3:
        return day_numbers(*parts)
    year, day = parts
    first, beyond = (day_numbers(year + more, *np.ones((2, len(year)))) for more in (0, 1))
    return np.where((day >= 1) & (day <= beyond - first), first + day - 1, np.nan)


def _hours_are_numbered_by_ends(cells: pd.DataFrame, clock: np.ndarray) -> bool:
    """Whether a column beside the stamps calls 01:00 the first hour and midnight the 24th."""
    hours = np.where(clock == 0, 24, clock / 3600)
    matches = (_whole_numbers(cells[name]) == hours for name in cells if time_part(name) == "hour")
    return any(same.mean() > 0.8 and same[clock == 0].any() for same in matches)


def _midnight_closes_its_date(date: np.ndarray, clock: np.ndarray) -> bool:
    """Whether 00:00 stands for 24:00, as it does next to the late evening of its own date."""
    moved = np.append(True, np.diff(date + clock) != 0)
    date, clock = date[moved], clock[moved]
    is_at_midnight = np.minimum(clock[1:], clock[:-1]) == 0
    closing = is_at_midnight & (np.diff(date) == 0) & (np.abs(np.diff(clock)) >= 0.9 * DAY)
    return bool(closing.sum() > 0.6 * (clock == 0).sum())


def _whole_numbers(column: pd.Series) -> np.ndarray:
    if pd.api.types.is_numeric_dtype(column):
        return column.to_numpy(dtype=float, na_value=np.nan)
    codes, cells = pd.factorize(column)
    texts = pd.Series(cells).astype(str).str.strip().str.lower()
    months = {name: number for number, name in enumerate(_MONTHS, 1)}
    numbers = texts.str.extract(r"^([0-9]+)(?:\.0|\D?)$")[0].astype(float).fillna(texts.str[:3].map(months))
    return np.append(numbers, np.nan)[codes]


def _with_minutes(clock: np.ndarray, column: pd.Series) -> tuple[np.ndarray, bool]:
    numbers = _whole_numbers(column)
    most = np.nanmax(numbers, initial=1)
    if time_part(str(column.name)) != "minute" and most <= 12:
        first = min(np.nanmin(numbers, initial=1), 1)
        return clock + (numbers - first) * 3600 / (most + 1 - first), False
    return clock + numbers * 60, most == 60


def _offsets_from_twin(wall: np.ndarray, utc: np.ndarray) -> np.ndarray:
    offset = wall - utc
    known = offset[np.isfinite(offset)]
    is_plausible = len(known) == np.isfinite(wall).sum() > 0 and np.ptp(known) <= 7200
    # Up to an hour behind, the other column is the end of the same interval on the same clock.
    is_plausible = is_plausible and not ((known < 0) & (known >= -3600) & (np.ptp(known) == 0)).all()
    return offset if is_plausible and np.abs(known).max() < DAY * 0.6 else np.full(len(wall), np.nan)


def _complete(
    offset: np.ndarray, wall: np.ndarray, cells: pd.DataFrame, findings: Findings
) -> np.ndarray | None:
    lacking = np.isnan(offset) & np.isfinite(wall)
    if np.isnan(offset[np.isfinite(wall)]).all():
        return None
    if (wrong := lacking | (np.abs(offset) > DAY * 0.6)).any():
        raise LfnetError(
            f"The time in {findings.where(cells.index[wrong.argmax()])} has no valid UTC offset, while "
            "others have. Write all times one way."
        )
    return offset
