"""From a column of times, hour numbers or period numbers to seconds after midnight."""

from dataclasses import dataclass
from datetime import tzinfo

import numpy as np
import pandas as pd

from lfnet.data.reading.choices import DAY, Choices
from lfnet.data.reading.columns.vocabulary import time_part
from lfnet.data.reading.findings import Findings
from lfnet.data.reading.time.stamps import parse_stamps
from lfnet.data.reading.time.zones import as_time, common_zones, to_instants, to_wall
from lfnet.errors import LfnetError

PERIODS_A_DAY = (24, 48, 96, 144, 288)


@dataclass
class TimeOfDay:
    clock: np.ndarray
    tag: np.ndarray
    offset: np.ndarray | None = None
    is_start: bool = False  # beyond doubt, as for "01:00 - 02:00" or the first period of a day
    is_numbered: bool = False


def time_of_day(column: pd.Series, date: np.ndarray, choices: Choices, findings: Findings) -> TimeOfDay:
    codes, cells = pd.factorize(column)
    texts = pd.Series(cells).astype(str).str.strip().str.lower()
    pieces = texts.str.extract(r"^[^\d\-]{0,8}(\d+(?:[.,]\d+)?)\s*(?:h|时|時|点|시)?\s*([^\d\s]?|dst)$")
    numbers = np.append(pieces[0].str.replace(",", ".").astype(float), np.nan)[codes]
    if np.isnan(numbers[codes >= 0]).mean() > 0.5:
        stamps = parse_stamps(column, choices, findings)
        hours = set(pd.unique(stamps.clock[np.isfinite(stamps.clock)] / 3600))
        counts_hours = hours - {25} == set(range(1, 25)) and np.isnan(stamps.offset).all()
        if not counts_hours:
            return TimeOfDay(stamps.clock, stamps.tag, stamps.offset, stamps.is_range)
        numbers = stamps.clock / 3600
    tag = np.append(pieces[1].fillna("") != "", False)[codes].astype(np.int16)
    numbers[np.isnan(date)] = np.nan
    if (clock := _spelled_clock(numbers)) is not None:
        return TimeOfDay(clock, tag)
    return _from_periods(numbers, tag, date, column, choices, findings)


def _spelled_clock(numbers: np.ndarray) -> np.ndarray | None:
    """For fractions of a day, 13.5 or 13.30 hours, 1330, 133000 and minutes since midnight."""
    known = numbers[np.isfinite(numbers)]
    largest = np.quantile(known, 0.99) if len(known) else 0
    if (known % 1).any():
        if largest <= 1:
            return np.round(numbers * DAY / 60) * 60
        hundredths = np.round(numbers % 1 * 100)
        is_minutes = np.nanmax(hundredths) < 60 and bool((hundredths == 30).any())
        return numbers // 1 * 3600 + hundredths * 60 if is_minutes else np.round(numbers * 60) * 60
    if largest <= 300:
        return None
    if largest > 2400:
        return numbers // 10_000 * 3600 + numbers // 100 % 100 * 60 + numbers % 100
    return numbers // 100 * 3600 + numbers % 100 * 60 if (known % 100 < 60).all() else numbers * 60


def _from_periods(
    numbers: np.ndarray,
    tag: np.ndarray,
    date: np.ndarray,
    column: pd.Series,
    choices: Choices,
    findings: Findings,
) -> TimeOfDay:
    from_one = not (numbers == 0).any()
    slots = pd.Series(numbers - from_one)
    lasts = slots.groupby(date).max().dropna() + 1
    usual = lasts.quantile(0.75, interpolation="higher") if len(lasts) else 24
    count = next((count for count in PERIODS_A_DAY if usual <= count + count // 24), 0)
    if not count or (usual < 0.9 * count and (count > 24 or time_part(str(column.name)) != "hour")):
        raise LfnetError(
            f"Column {column.name!r} counts up to {usual:.0f} in a day, so a period has no known length. "
            "Give a whole day of 24, 48, 96, 144 or 288 periods, or another data.time."
        )
    length, per_hour = DAY // count, count // 24
    if count == 24 and from_one:
        slots = _with_hour_25_in_place(slots, date)
    clock = np.where(slots < count + per_hour, slots * length, np.nan)
    if (lasts > count).mean() <= 0.5 or len(lasts) < 3:
        changes = _days_counted_through(slots, date, lasts, count, choices.timezone)
        if (zone := choices.timezone or _zone_changing_on(changes, lasts, count)) is not None:
            for day in changes[_extra_seconds(changes, zone) != 0]:
                rows = (date == day) & np.isfinite(clock)
                instants = to_instants(np.array([day - DAY / 2]), zone) + DAY / 2 + clock[rows]
                wall = to_wall(instants, zone)
                clock[rows], tag[rows] = wall - day, instants > to_instants(wall, zone)
                if choices.timezone is None:
                    findings.note(f"Periods on days of 23 and 25 hours are placed as in {zone}.")
        if (beyond := clock >= DAY + (0 if from_one else length)).any():
            raise LfnetError(
                f"{as_time(date[beyond][0]).date()} has more than {count} periods "
                f"({findings.where(column.index[beyond.argmax()])}), but no clock is known to go back that "
                "day. Set data.timezone (--timezone) to the zone of the file."
            )
    return TimeOfDay(clock, tag, is_start=from_one, is_numbered=True)


def _with_hour_25_in_place(slots: pd.Series, date: np.ndarray) -> pd.Series:
    """Where hours run 1, 2, 25, 3, the 25 names the repeated hour, and those after it have not moved up."""
    for day in np.unique(date[slots == 24]):
        rows = np.flatnonzero((date == day) & slots.notna())
        hours = pd.unique(slots.iloc[rows]).tolist()
        hours = hours[::-1] if hours[0] == 23 else hours
        place = hours.index(24)
        if 0 < place < 5 and hours == [*range(place), 24, *range(place, 24)]:
            slots.iloc[rows] = slots.iloc[rows].map(hours.index).to_numpy()
    return slots


def _days_counted_through(
    slots: pd.Series, date: np.ndarray, lasts: pd.Series, count: int, zone: tzinfo | None
) -> np.ndarray:
    """Days whose periods may count elapsed time through a clock change, with none skipped or repeated."""
    if zone is None:
        odd = lasts[(lasts > count) | ((lasts == count - count // 24) & (lasts.index < lasts.index.max()))]
    else:
        extra = _extra_seconds(lasts.index.to_numpy(), zone)
        odd = lasts[((extra > 0) & (lasts != count)) | ((extra < 0) & (lasts <= count - count // 24))]
    days = []
    for day, last in odd.items():
        repeats = slots[date == day].value_counts()
        is_even = repeats.nunique() == 1 and (len(repeats) == last or last == count - count // 24)
        if last > count or is_even:
            days.append(day)
    return np.array(days, dtype=float)


def _extra_seconds(days: np.ndarray, zone: tzinfo) -> np.ndarray:
    """How much longer than 24 hours each day is, measured from noon to noon."""
    return to_instants(days + DAY / 2, zone) - to_instants(days - DAY / 2, zone) - DAY


def _zone_changing_on(days: np.ndarray, lasts: pd.Series, count: int) -> tzinfo | None:
    if not len(days):
        return None
    signs = np.sign(lasts[days].to_numpy() - count)
    fits = {zone: int((np.sign(_extra_seconds(days, zone)) == signs).sum()) for zone in common_zones()}
    # Of zones that change on the same days, the British Isles settle in half hours.
    best = max(fits, key=lambda zone: (fits[zone], count == 48 and str(zone) == "Europe/London"))
    return best if fits[best] else None
