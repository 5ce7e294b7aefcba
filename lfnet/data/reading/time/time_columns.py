"""Which columns tell the time."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from lfnet.data.reading.choices import Choices
from lfnet.data.reading.columns.names import UNNAMED, find_name, require_column
from lfnet.data.reading.columns.numbers import filled_sample, looks_numeric, mostly, sampled
from lfnet.data.reading.columns.vocabulary import (
    is_bookkeeping,
    is_day_of_year,
    is_identifier,
    is_time_name,
    is_utc,
    stamp_side,
    time_part,
)
from lfnet.data.reading.findings import Findings, listing
from lfnet.data.reading.time.given_format import format_for
from lfnet.data.reading.time.stamp_forms import is_date
from lfnet.data.reading.time.stamps import Stamps, parse_dates
from lfnet.errors import LfnetError

_CLOCK = re.compile(r"\W*\d\d?(:\d\d|h\d\d| ?[ap]m| ?[-–~] ?\d\d?$)|\D{2} ?\d\d?:\d\d", re.IGNORECASE)
_LAST_PERIODS = (23, 24, 25, 47, 48, 50, 95, 96, 100, 287, 288)  # from 0, from 1, or on a day of 25 hours


@dataclass
class TimeColumns:
    date: list[str]  # one column, which may hold the time of day too; or year, (month) and day
    clock: str | None = None  # a time of day, or the number of an hour or period
    minute: str | None = None  # minutes, or the number of an interval within the hour
    half: str | None = None  # AM or PM
    utc: str | None = None  # the same instant as `date`, in UTC
    is_dated_only: bool = False
    has_both_ends: bool = False
    others: set[str] = field(default_factory=set)  # further columns of times

    @property
    def used(self) -> list[str]:
        return [*self.date, *filter(None, (self.clock, self.minute))]


def find_time_columns(cells: pd.DataFrame, choices: Choices) -> TimeColumns:
    given = _given(cells, choices)
    dated = {
        name: stamps for name in cells if (stamps := _sampled_dates(cells[name], name in given, choices))
    }
    parts = _date_parts(cells, given)
    if choices.time_format and not any(name in dated for name in given or cells):
        raise _misfit(cells, given, choices.time_format)
    if not dated and not parts:
        dated = {name: stamps for name in cells if (stamps := _numeric_dates(cells, name))}
    candidates = [name for name in dated if name in given or not given]
    if candidates and (not parts or not all(map(is_bookkeeping, candidates))):
        found = _best_dated(candidates, dated)
    elif parts:
        found = TimeColumns(parts, is_dated_only=True)
    else:
        subject = f"Column {given[0]!r} holds no" if given else "No column holds"
        raise LfnetError(
            f"{subject} dates such as 2024-01-31 13:00. Name the time column with data.time (--time), or spell "
            f"its form in data.time_format, such as '%d%m%y %H:%M'; the columns are {listing(cells)}."
        )
    clocks = [name for name in cells if name not in dated and _holds_clock(cells[name])]
    found.others = {*dated, *clocks} - set(found.date)
    if found.is_dated_only:
        _add_time_of_day(found, cells, clocks, [name for name in given if name not in found.date])
    found.half = next((name for name in cells if _holds_halves(cells[name])), None)
    found.others.update(filter(None, [found.half]))
    return found


def _given(cells: pd.DataFrame, choices: Choices) -> list[str]:
    wanted = choices.time or choices.hints.get("time")
    if wanted is None:
        return []
    names = [wanted] if find_name(wanted, cells) else [name.strip() for name in wanted.split(",")]
    if choices.time is None and not all(find_name(name, cells) and not UNNAMED.match(name) for name in names):
        return []
    return [require_column(name, cells, "data.time") for name in names]


def _misfit(cells: pd.DataFrame, given: list[str], codes: str) -> LfnetError:
    name = next(iter(given or filter(is_time_name, cells)), cells.columns[0])
    return LfnetError(
        f"Times such as {listing(cells[name].dropna()[:1])} in column {name!r} do not fit "
        f"data.time_format={codes!r}. Correct it, or drop it."
    )


def _sample(column: pd.Series, time_format: str | None = None) -> Stamps | None:
    sample, lenient = filled_sample(column, 200), Choices(time_format=time_format, hints={"dayfirst": True})
    try:
        stamps = parse_dates(sample, lenient, Findings(), is_sample=True)
    except LfnetError:  # the order of day and month is for the whole column to settle
        stamps = parse_dates(sample.iloc[:1], lenient, Findings(), is_sample=True)
    return stamps if np.isfinite(stamps.date).sum() > len(stamps.date) / 2 else None


def _sampled_dates(column: pd.Series, is_given: bool, choices: Choices) -> Stamps | None:
    if (codes := format_for(column, choices)) and column.notna().any():
        # A number may fit a format of digits by chance.
        may_be_time = is_given or is_time_name(str(column.name)) or not looks_numeric(column)
        stamps = _sample(column, codes) if may_be_time or UNNAMED.match(str(column.name)) else None
        if stamps or choices.time_format:
            return stamps
    if pd.api.types.is_datetime64_any_dtype(column) or (is_given and column.notna().any()):
        return _sample(column)
    if pd.api.types.is_numeric_dtype(column):
        return None
    cells = filled_sample(column, 20)
    return _sample(column) if sum(is_date(str(cell)) for cell in cells) > len(cells) / 2 else None


def _numeric_dates(cells: pd.DataFrame, name: str) -> Stamps | None:
    """Serials, epochs and 20120101. Load may look like them, so the name or an even pace must agree."""
    if cells.columns.get_loc(name) > 10 or cells[name].isna().all():
        return None
    if not (stamps := _sample(cells[name])):
        return None
    if is_time_name(name):
        return stamps
    head = _sample(cells[name].dropna().iloc[:200])
    paces = np.diff(np.unique(head.wall)) if head else np.array([])
    return stamps if len(paces) and np.mean(paces == np.median(paces)) > 0.6 else None


def _date_parts(cells: pd.DataFrame, given: list[str]) -> list[str] | None:
    named = {time_part(name): name for name in reversed(given if len(given) > 2 else list(cells))}
    if {"year", "month", "day"} <= set(named):
        return [named["year"], named["month"], named["day"]]
    if "year" in named and (day := next(filter(is_day_of_year, given or cells), None)):
        return [named["year"], day]
    if len(given) > 2:
        return given[:3] if _within(cells[given[0]], 1900, 2200) else None
    names = [name for name in cells.columns[:6] if UNNAMED.fullmatch(name)]
    for year, month, day in zip(names, names[1:], names[2:], strict=False):
        if _within(cells[year], 1950, 2100) and _within(cells[month], 1, 12) and _within(cells[day], 1, 31):
            return [year, month, day]
    return None


def _within(column: pd.Series, least: int, most: int) -> bool:
    numbers = pd.to_numeric(sampled(column, 200), errors="coerce")
    return bool((numbers.between(least, most) & (numbers % 1 == 0)).mean() > 0.9)


def _best_dated(candidates: list[str], dated: dict[str, Stamps]) -> TimeColumns:
    def variety(name: str) -> int:
        return len(np.unique(dated[name].wall))

    def has_clock(name: str) -> bool:
        return len(np.unique(np.nan_to_num(dated[name].clock[np.isfinite(dated[name].date)]))) > 1

    richest = max(map(variety, candidates))
    best = min(
        candidates,
        key=lambda name: (
            is_bookkeeping(name),
            variety(name) < richest / 2,
            not has_clock(name),
            stamp_side(name) == "end",
            is_utc(name) or not np.nan_to_num(dated[name].offset, nan=1).any(),
        ),
    )
    side = stamp_side(best)
    in_utc = [name for name in dated if is_utc(name) and has_clock(name) and not is_bookkeeping(name)]
    twins = [name for name in in_utc if stamp_side(name) == side]
    if side is None and not twins:
        twins = sorted(in_utc, key=lambda name: stamp_side(name) == "end")
    return TimeColumns(
        [best],
        utc=next(iter(twins), None) if has_clock(best) and not is_utc(best) else None,
        is_dated_only=not has_clock(best) and not np.nansum(dated[best].clock),
        has_both_ends=side != "end" and any(stamp_side(name) == "end" for name in dated),
    )


def _holds_clock(column: pd.Series) -> bool:
    if pd.api.types.is_numeric_dtype(column) or pd.api.types.is_datetime64_any_dtype(column):
        return False
    cells = filled_sample(column, 20).astype(str)
    is_mostly_clock = sum(bool(_CLOCK.match(cell)) for cell in cells) > len(cells) / 2
    return is_mostly_clock and not cells.iloc[0].startswith("+")  # +01:00 is an offset


def _holds_halves(column: pd.Series) -> bool:
    if pd.api.types.is_numeric_dtype(column):
        return False
    return {str(cell).strip().lower() for cell in filled_sample(column, 100)} == {"am", "pm"}


def _add_time_of_day(found: TimeColumns, cells: pd.DataFrame, clocks: list[str], given: list[str]) -> None:
    dates = cells[found.date].iloc[:20_000].ffill()
    if not given and not dates.duplicated().any() and len(dates) > 1:
        return  # one row a day
    rest = [name for name in cells if name not in found.date and sampled(cells[name], 300).nunique() > 1]
    parts = {name: time_part(name) for name in rest if name not in found.others or name in clocks}
    clocks = sorted(
        (name for name in clocks if name in rest and not is_bookkeeping(name)),
        key=lambda name: (stamp_side(name) == "end", is_utc(name)),
    )
    numbered = [name for part in ("hour", "period") for name in parts if parts[name] == part]
    # "H" may head a column of row types, and "Operating Hours" a measurement.
    numbered = [name for name in numbered if mostly(filled_sample(cells[name], 20), r"\d")]
    numbered.sort(key=lambda name: (parts[name] != "hour", not _counts_through_days(cells[name])))
    named = [name for name in parts if not parts[name] and is_time_name(name) and not is_bookkeeping(name)]
    counting = (name for name in rest[:8] if _counts_through_days(cells[name]))
    found.clock = next(iter(given or clocks or numbered or named), None) or next(counting, None)
    found.is_dated_only = found.clock is None
    found.has_both_ends = len({stamp_side(name) == "end" for name in clocks}) > 1
    if len(given) > 1:
        found.minute = given[1]
    elif found.clock and found.clock not in clocks and _within(cells[found.clock], 0, 25):
        finer = (name for name in parts if parts[name] in ("minute", "period") and name != found.clock)
        quarters = (name for name in parts if parts[name] == "other" and _counts_quarters(cells[name]))
        found.minute = next(finer, None) or next(quarters, None)
        if found.minute and parts[found.minute] == "period" and not _within(cells[found.minute], 0, 12):
            found.clock, found.minute = found.minute, None


def _counts_quarters(column: pd.Series) -> bool:
    """Quarters of an hour, as opposed to those of a year."""
    numbers = pd.to_numeric(column.iloc[:200], errors="coerce")
    return set(numbers.dropna()) == {1, 2, 3, 4} and bool((numbers.diff() != 0).mean() > 0.9)


def _counts_through_days(column: pd.Series) -> bool:
    if is_identifier(str(column.name)):
        return False
    numbers = pd.to_numeric(column.iloc[:600], errors="coerce")
    is_whole_day = numbers.min() in (0, 1) and numbers.max() in _LAST_PERIODS
    return is_whole_day and bool((numbers.diff().abs() <= 1).mean() > 0.9)
