"""Dates whose digits run together: 1112019 is 11 January or 1 November, as the rows around it show."""

from contextlib import suppress
from datetime import date
from itertools import product
from math import log1p

import numpy as np
import pandas as pd

from lfnet.data.reading.choices import Choices
from lfnet.data.reading.columns.numbers import filled_sample
from lfnet.data.reading.findings import Findings
from lfnet.errors import LfnetError

_DIGITS = r"^\s*([0-9]{4,8})(?:\.0$)?((?:\D.*)?)$"
_YEAR_LAST = r"[0-9]{2,4}(?:19|20)[0-9]{2}(?:\.0|[ T_].*)?"
_YEAR_FIRST = r"(?:19|20)[0-9]{4,5}[ T_][0-9].*"
_MARGIN = 0.5  # by which a reading must be more continuous than the next best


def orders_shown(column: pd.Series) -> list[str]:
    """The orders of year, month and day that are worth a try. Empty for dates of another kind."""
    cells = filled_sample(column, 50).astype(str).str.strip()
    if cells.str.fullmatch(_YEAR_LAST).mean() > 0.5:
        return ["mdY", "dmY"]
    return ["Ymd"] if cells.str.fullmatch(_YEAR_FIRST).mean() > 0.1 else []


def spelled_out(
    column: pd.Series, orders: list[str], choices: Choices, findings: Findings, is_sample: bool
) -> pd.Series | None:
    """The column with each such date as 2019-01-11. None if it holds none in any of the `orders`."""
    pieces = column.astype(str).str.extract(_DIGITS)
    digits = pieces[0].dropna()
    begins = (digits != digits.shift()).to_numpy(bool, na_value=True)
    runs = digits[begins].tolist()
    if choices.dayfirst is not None and len(orders) > 1:
        orders = ["dmY" if choices.dayfirst else "mdY"]
    readings = []
    # Padded dates lose their first zero where they have passed for numbers.
    for order, is_padded in product(orders, (False, True)):
        days = {text: _days(text, order, is_padded) for text in set(runs)}
        if runs and sum(not days[text] for text in runs) <= 0.02 * len(runs):
            readings += [(cost, path, order) for cost, path in _likeliest([days[text] for text in runs])]
    if not readings:
        return None
    least = min(cost for cost, _, _ in readings)
    likely = sorted(reading for reading in readings if reading[0] < least + _MARGIN)
    hinted = {True: "dmY", False: "mdY", None: ""}[choices.hints.get("dayfirst")]
    (_, path, order), *rivals = [reading for reading in likely if reading[2] == hinted] or likely
    if not is_sample and (rivals := [rival for rival in rivals if rival[1] != path]):
        _, other, other_order = max(rivals, key=lambda rival: rival[2] != order)
        run = next(number for number, day in enumerate(path) if day != other[number])
        cure = "Write it with zeros or separators, or give more days."
        if other_order != order:
            cure = "Set data.dayfirst=true or false (--dayfirst)."
        raise LfnetError(
            f"The date {runs[run]!r} in {findings.where(digits.index[begins][run])} may be "
            f"{date.fromordinal(path[run])} or {date.fromordinal(other[run])}, and no other row settles it. {cure}"
        )
    if len(orders) > 1:
        findings.resolved["dayfirst"] = order == "dmY"
        findings.note(f"Dates such as {runs[0]!r} are read as {date.fromordinal(path[0] or max(path))}.")
    texts = np.array([date.fromordinal(day).isoformat() if day else "0000-00-00" for day in path], object)
    spelled = column.astype(object).to_numpy(copy=True)
    is_date = pieces[0].notna().to_numpy()
    spelled[is_date] = texts[begins.cumsum() - 1] + pieces[1].to_numpy(object)[is_date]
    return pd.Series(spelled, column.index, name=column.name)


def _days(text: str, order: str, is_padded: bool) -> list[int]:
    """The ordinals of the dates that the digits may spell."""
    widths = {"Y": [4], "y": [2], "m": [2] if is_padded else [1, 2], "d": [2] if is_padded else [1, 2]}
    text = text.zfill(8 if "Y" in order else 6) if is_padded else text
    days = []
    for first, second, third in product(*(widths[field] for field in order)):
        parts = dict(
            zip(order, (text[:first], text[first : first + second], text[first + second :]), strict=True)
        )
        if first + second + third != len(text) or (not is_padded and "0" in (parts["m"][0], parts["d"][0])):
            continue
        year = int(parts["Y"]) if "Y" in parts else 1970 + (int(parts["y"]) - 70) % 100
        with suppress(ValueError):
            days += [date(year, int(parts["m"]), int(parts["d"])).toordinal()] * (1900 <= year < 2100)
    return days


def _likeliest(candidates: list[list[int]]) -> list[tuple[float, list[int]]]:
    """The two most continuous ways to take one day from each list, with their costs. 0 stands for no day."""
    paths: list[tuple[float, int, tuple]] = [(0.0, 0, ())]  # the cost, the last day, and a chain of all days
    for days in candidates:
        longer = [(cost, last, (0, chain)) for cost, last, chain in paths if not days]
        for day in days:
            # One long jump is likelier than two, so the cost grows ever more slowly.
            ways = [
                (cost + log1p(abs(day - (last or day))), day, (day, chain)) for cost, last, chain in paths
            ]
            longer += sorted(ways, key=lambda way: way[0])[:2]
        paths = longer
    found = []
    for cost, _, chain in sorted(paths, key=lambda path: path[0])[:2]:
        path = []
        while chain:
            day, chain = chain
            path.append(day)
        found.append((cost, path[::-1]))
    return found
