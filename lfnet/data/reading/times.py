"""The time of each row as the file gives it, put together from its time columns."""

from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np
import pandas as pd

from lfnet.data.reading.choices import DAY, Choices
from lfnet.data.reading.date_order import day_numbers
from lfnet.data.reading.findings import Findings
from lfnet.data.reading.numbers import looks_numeric
from lfnet.data.reading.stamps import parse_stamps
from lfnet.data.reading.time_columns import TimeColumns
from lfnet.data.reading.time_of_day import time_of_day
from lfnet.data.reading.vocabulary import is_clock_flag, is_time_name, is_utc, stamp_side, time_part
from lfnet.errors import LfnetError

_MONTH_ABBREVIATIONS = "janfebmaraprmayjunjulaugsepoctnovdec"


@dataclass(frozen=True)
class Times:
    wall: np.ndarray  # seconds since 1970 on the file's clock; NaN where unreadable
    offset: np.ndarray | None  # from UTC
    tag: np.ndarray  # differs between the two passes of a repeated hour, if the file marks them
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
    if len(columns.date) == 3:
        date = day_numbers(*(_whole_numbers(dates[part]) for part in columns.date)) * DAY
        clock, offset, tag = np.zeros(len(date)), np.full(len(date), np.nan), np.zeros(len(date), np.int16)
        is_settled = is_epoch = False
    else:
        stamps = parse_stamps(dates.iloc[:, 0], choices, findings)
        date, clock, offset, tag = stamps.date, np.nan_to_num(stamps.clock), stamps.offset, stamps.tag
        is_settled, is_epoch = stamps.is_range, stamps.is_epoch
    if columns.clock:
        of_day = time_of_day(cells[columns.clock], date, choices, findings)
        clock, tag, is_settled = of_day.clock, of_day.tag, of_day.is_start
        offset = np.full(len(date), np.nan) if of_day.offset is None else of_day.offset
        side = side or ("start" if of_day.is_numbered and not (clock == DAY).any() else None)
        if columns.minute:
            clock, ends_on_the_hour = _with_minutes(clock, cells[columns.minute])
            side, is_settled = ("end", False) if ends_on_the_hour else (side, is_settled)
    if is_settled:
        side = "start"
    elif side is None and (clock == DAY).any() and (clock == 0).sum() < (clock == DAY).sum():
        side = "end"
    wall = date + clock
    if columns.utc and np.isnan(offset).all():
        offset = _offsets_from_twin(wall, parse_stamps(cells[columns.utc], choices, findings).wall)
    for flag in filter(is_clock_flag, cells.columns.difference(columns.used)):
        tag = tag + 64 * pd.factorize(cells[flag])[0]
    in_utc = is_epoch or any(map(is_utc, columns.used))
    zone = getattr(cells[name].dtype, "tz", None)
    return Times(wall, _complete(offset, wall, cells, findings), tag, side, is_settled, in_utc, zone)


def _whole_numbers(column: pd.Series) -> np.ndarray:
    if pd.api.types.is_numeric_dtype(column):
        return column.to_numpy(dtype=float, na_value=np.nan)
    codes, cells = pd.factorize(column)
    texts = pd.Series(cells).astype(str).str.strip().str.lower()
    months = {_MONTH_ABBREVIATIONS[3 * month - 3 : 3 * month]: month for month in range(1, 13)}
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


def timed_rows(cells: pd.DataFrame, times: Times, columns: TimeColumns, findings: Findings) -> np.ndarray:
    """Which rows have a time. Notes and totals are left out; data without a time is reported or refused."""
    timed = np.isfinite(times.wall)
    if timed.all():
        return timed
    rest = cells[~timed]
    labels = rest[columns.used].astype(str).fillna("").agg(" ".join, axis=1)
    measured = [name for name in rest if not is_time_name(name) and name not in columns.used]
    has_number = np.zeros(len(rest), bool)
    for name in measured[:20]:
        if looks_numeric(cells[name]):
            has_number |= rest[name].astype(str).str.fullmatch(r"[-+]?\d[\d.,' ]*").to_numpy(bool)
    is_data = has_number & (labels.str.match(r"\W*\d") | (labels.str.strip() == "")).to_numpy(bool)
    if not timed.any() or is_data.sum() > max(0.05 * len(cells), 2):
        first = is_data.argmax()
        raise LfnetError(
            f"Cannot read the time {labels.iloc[first][:60]!r} in {findings.where(rest.index[first])} and "
            f"{max(is_data.sum() - 1, 0):,} more. Write it like 2024-01-31 13:00, or set data.time (--time)."
        )
    for kind, rows in (("unreadable time", is_data), ("not data", ~is_data)):
        if rows.any():
            example = labels[rows].iloc[0].strip()[:40]
            findings.repair(kind, rest.index.to_numpy()[rows], f"such as {example!r}; left out")
    return timed
