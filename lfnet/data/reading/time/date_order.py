"""Whether 01/02/03 starts with the day, the month or the year, decided from the whole column."""

import numpy as np
import pandas as pd

from lfnet.data.reading.choices import Choices
from lfnet.data.reading.findings import Findings
from lfnet.errors import LfnetError

_DAY_FIRST, _MONTH_FIRST, _YEAR_FIRST = "day first", "month first", "year first"


def day_numbers(year: np.ndarray, month: np.ndarray, day: np.ndarray) -> np.ndarray:
    """Days since 1970; NaN for a date that does not exist."""
    year = np.where(year < 100, year + np.where(year < 70, 2000, 1900), year)
    valid = (year >= 1) & (year <= 9999) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype(np.int64).astype("datetime64[M]")
    start, end = (edge.astype("datetime64[D]").astype(float) for edge in (months, months + 1))
    return np.where(valid & (day <= end - start), start + day - 1, np.nan)


def in_best_order(
    fields: dict[str, np.ndarray], dotted: bool, column: pd.Series, choices: Choices, findings: Findings
) -> np.ndarray:
    """The day numbers of all rows. Those with a `first` and a `second` field leave the order open."""
    first, second, year = fields["first"], fields["second"], fields["year"]
    settled, is_open = day_numbers(year, fields["month"], fields["day"]), np.isfinite(first)
    if not is_open.any():
        return settled
    orders = {_DAY_FIRST: (year, second, first), _MONTH_FIRST: (year, first, second)}
    if choices.dayfirst is not None:
        del orders[_MONTH_FIRST if choices.dayfirst else _DAY_FIRST]
    if not choices.dayfirst and np.nanmax(year[is_open]) < 100:
        orders[_YEAR_FIRST] = (first, second, year)
    readings = {order: np.where(is_open, day_numbers(*parts), settled) for order, parts in orders.items()}

    def quote(rows: np.ndarray) -> str:
        return f"{column.iloc[rows.argmax()]!r} in {findings.where(column.index[rows.argmax()])}"

    failures = {order: np.isnan(days) & is_open for order, days in readings.items()}
    fewest = min(failures.values(), key=np.sum)
    if choices.dayfirst is not None and (fewest & (first <= 31) & (second <= 31)).sum() > 0.02 * len(column):
        raise LfnetError(f"The date {quote(fewest)} does not fit data.dayfirst={choices.dayfirst}. Drop it.")
    if choices.dayfirst is None and all(f.sum() > max(0.02 * len(column), 2) for f in failures.values()):
        raise LfnetError(
            f"Column {column.name!r} mixes orders: {quote(failures[_DAY_FIRST])} cannot be day first, and "
            f"{quote(failures[_MONTH_FIRST])} cannot be month first. Write all dates one way."
        )
    # The wrong order scatters consecutive days over months.
    tolerated = fewest.sum() + (len(column) > 100)
    breaks = {order: _breaks(readings[order]) for order in orders if failures[order].sum() <= tolerated}
    ranks = {order: count + failures[order].sum() for order, count in breaks.items()}
    likely = [order for order, rank in ranks.items() if rank == min(ranks.values())]
    if _coverage(readings[likely[0]]) < 0.5:
        likely = [o for o in ranks if o != _YEAR_FIRST and failures[o].sum() == fewest.sum()] or likely
    if any(not np.array_equal(readings[o], readings[likely[0]], equal_nan=True) for o in likely[1:]):
        hint = choices.hints.get("dayfirst", True if dotted else None)
        if choices.dayfirst is None and hint is None:
            raise LfnetError(
                f"The date {quote(is_open)} may be day first or month first, and no other row settles it. "
                "Set data.dayfirst=true or false (--dayfirst)."
            )
        likely.sort(key=lambda order: order != (_DAY_FIRST if hint else _MONTH_FIRST))
    order = likely[0]
    if len(breaks) > 1:
        findings.note(f"Dates such as {quote(is_open)} are read {order}; data.dayfirst changes that.")
    if order != _YEAR_FIRST and (len(likely) == 1):
        findings.resolved["dayfirst"] = order == _DAY_FIRST
    return _with_swaps_undone(readings[order], fields, column, findings)


def _coverage(days: np.ndarray) -> float:
    distinct = np.unique(days[np.isfinite(days)])
    return len(distinct) / (np.ptp(distinct) + 1) if len(distinct) else 0


def _breaks(days: np.ndarray) -> int:
    return int((np.diff(np.unique(days[np.isfinite(days)])) > 1).sum())


def _with_swaps_undone(
    days: np.ndarray, fields: dict[str, np.ndarray], column: pd.Series, findings: Findings
) -> np.ndarray:
    """A spreadsheet in another locale converts the first 12 days of a month, wrongly, and leaves the rest."""
    converted = np.isnan(fields["first"]) & np.isfinite(days)
    if not converted.any() or fields["day"][converted].max() > 12:
        return days
    swapped = np.where(converted, day_numbers(fields["year"], fields["day"], fields["month"]), days)
    if np.nansum(np.abs(np.diff(swapped))) >= np.nansum(np.abs(np.diff(days))) / 2:
        return days
    rows = column.index.to_numpy()[converted & (swapped != days)]
    findings.repair("swapped date", rows, "day and month had changed places and are put back")
    return swapped
