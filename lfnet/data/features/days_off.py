"""A country's public holidays, and the weekend days that some countries work in exchange for longer ones."""

import re
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lfnet.errors import LfnetError, warn

if TYPE_CHECKING:
    from holidays import HolidayBase

MONDAY, TUESDAY, FRIDAY, SATURDAY, SUNDAY = 0, 1, 4, 5, 6
LIKENESSES = ("working day", "Saturday", "weekend")
NEIGHBOURS = pd.Timedelta(days=21)
REGIONAL = 0.2  # of the national holidays' number: so many more in the median region are worth a note


def public_holidays(wall: pd.DatetimeIndex, country: str, with_weekends: bool = False) -> np.ndarray:
    """1 on the public holidays of a country (`US`) or of a region in it (`AU-NSW`), else 0.

    `with_weekends` adds the free weekend days that adjoin one.
    """
    calendar = _calendar(str(country), *_years(wall))
    days = _dates(calendar)
    for _ in range(2 * with_weekends):
        beside = np.union1d(days - 1, days + 1)
        days = np.union1d(
            days, np.setdiff1d(beside[~np.is_busday(beside)], _dates(calendar.weekend_workdays))
        )
    return np.isin(_days(wall), days).astype(float)


def make_up_likeness(wall: pd.DatetimeIndex, load: np.ndarray, country: str) -> str | None:
    """What the load of the country's make-up days is like: one of `LIKENESSES`, or None if it has no such days.

    Offices work on them, but industry that works six days anyway may not add a seventh.
    """
    calendar = _calendar(str(country), *_years(wall))
    if not len(worked := _dates(calendar.weekend_workdays)):
        return None
    means = pd.Series(load).groupby(_days(wall)).mean().dropna()
    is_worked, weekday = np.isin(_days(means.index), worked), means.index.day_of_week
    is_ordinary = ~is_worked & (public_holidays(means.index, country, with_weekends=True) == 0)
    distances = []
    for day, mean in means[is_worked].items():
        near = is_ordinary & (abs(means.index - day) <= NEIGHBOURS)
        kinds = (weekday < SATURDAY, weekday == SATURDAY, weekday == day.day_of_week)
        distances.append([abs(means[near & kind].median() - mean) for kind in kinds])
    return LIKENESSES[pd.DataFrame(distances, columns=range(len(LIKENESSES))).dropna().sum().argmin()]


def working_weekdays(wall: pd.DatetimeIndex, country: str, likeness: str) -> np.ndarray:
    """The weekday that each day is like, where make-up days have this `likeness`."""
    worked, days = _dates(_calendar(str(country), *_years(wall)).weekend_workdays), _days(wall)
    weekday, today, yesterday = wall.day_of_week.to_numpy(), np.isin(days, worked), np.isin(days - 1, worked)
    if likeness != "working day":
        return np.where(today & (likeness == "Saturday"), SATURDAY, weekday)
    likes = {
        MONDAY: today & (weekday == SUNDAY) & ~yesterday,
        FRIDAY: today,
        TUESDAY: yesterday & (weekday == MONDAY),
    }
    return np.select([*likes.values()], [*likes], weekday)


def note_regional_holidays(country: str, year: int) -> None:
    """For a country that is named without a region."""
    national = _calendar(str(country), year, year)
    regions = [] if national.subdiv else list(national.subdivisions)
    more = [len(set(_calendar(f"{country}-{region}", year, year)) - set(national)) for region in regions]
    if more and np.median(more) >= REGIONAL * len(national):
        warn(
            f"data.country={country} gives only the {len(national)} holidays of the whole country, and its regions "
            f"have about {np.median(more):.0f} more. Name yours, as in data.country={country}-{regions[0]}; the "
            f"regions are {', '.join(regions)}."
        )


@lru_cache(maxsize=64)
def _calendar(country: str, first: int, last: int) -> "HolidayBase":
    import holidays

    code, *region = re.split(r"[-_/]", country, maxsplit=1)
    regions = holidays.list_supported_countries().get(code.upper())
    if regions is None:
        raise LfnetError(f"data.country={country} is not a known country. Use an ISO code like US or AU-NSW.")
    matches = [name for name in regions if region and name.upper() == region[0].upper()]
    if region and not matches:
        raise LfnetError(f"data.country={country}: {code} has the regions {', '.join(regions) or 'none'}.")
    subdiv = matches[0] if matches else None
    return holidays.country_holidays(code.upper(), subdiv=subdiv, years=range(first, last + 1))


def _years(wall: pd.DatetimeIndex) -> tuple[int, int]:
    """New Year's days off may lie on either side of it."""
    return (wall.min() - NEIGHBOURS).year, (wall.max() + NEIGHBOURS).year


def _days(wall: pd.DatetimeIndex) -> np.ndarray:
    return wall.to_numpy().astype("datetime64[D]")


def _dates(dates: "HolidayBase | set") -> np.ndarray:
    return np.array(sorted(dates), "datetime64[D]")
