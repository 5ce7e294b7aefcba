"""Times in a form that the user spells out in `strptime`'s codes."""

import re
from datetime import datetime

import numpy as np
import pandas as pd

from lfnet.data.reading.choices import DAY, Choices
from lfnet.data.reading.columns.names import find_name
from lfnet.data.reading.columns.numbers import filled_sample
from lfnet.data.reading.findings import Findings
from lfnet.data.reading.time.unpadded import spelled_out
from lfnet.data.reading.time.zones import as_seconds

_RUN_TOGETHER = re.compile(r"(%m%d%[Yy]|%d%m%[Yy]|%[Yy]%m%d)(?![%\d])")
_CLOCK = re.compile(r"[^%]?%[HI].*")
_AS_WRITTEN_BY_LFNET = r"\d{4}-\d\d-\d\d( \d\d:\d\d:\d\d([+-]\d\d:\d\d)?)?"


def format_for(column: pd.Series, choices: Choices) -> str | None:
    """The format that is given, or else the one that an earlier reading had for this column."""
    if choices.time_format or not (hint := choices.hints.get("time_format")):
        return choices.time_format
    if (
        column.name == "timestamp"
        and filled_sample(column, 20).astype(str).str.fullmatch(_AS_WRITTEN_BY_LFNET).all()
    ):
        return None
    time = choices.hints.get("time") or ""
    return hint if find_name(column.name, [time, *time.split(",")]) else None


def fits_format(cell: str, choices: Choices) -> bool:
    """For finding the table, before any column is known."""
    codes = choices.time_format or choices.hints.get("time_format")
    for form in _forms(codes) if codes else []:
        try:
            return bool(datetime.strptime(cell, form))
        except ValueError:
            continue
    return False


def _forms(codes: str) -> list[str]:
    """The time of day may stand in a column of its own."""
    date = _CLOCK.sub("", codes).strip()
    return [codes, date] if date != codes and re.search("%[Yy]", date) else [codes]


def by_format(
    column: pd.Series, codes: str, choices: Choices, findings: Findings, is_sample: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
    """The dates, times of day and UTC offsets in seconds. None unless most cells fit."""
    texts = column.astype(str).str.strip().str.replace(r"^(\d+)\.0$", r"\1", regex=True)
    if run := _RUN_TOGETHER.match(codes):  # strptime would take 1112019 for 1 November, whatever surrounds it
        spelled = spelled_out(texts, [run[0].replace("%", "")], choices, findings, is_sample)
        if spelled is None:
            return None
        texts, codes = spelled.astype(str), "%Y-%m-%d" + codes[run.end() :]
    for form in _forms(codes):
        cells = texts
        if re.fullmatch(r"(%[YymdjHMS])+", form):  # a number has lost its first zero
            cells = texts.str.zfill(len(datetime(2000, 1, 1).strftime(form)))
        wall = _parsed(cells, form.removesuffix("%z"), exact=not form.endswith("%z"))
        is_24 = np.isnan(wall) & cells.str.contains(r"(?<![\d:])24:00", na=False).to_numpy(bool)
        if is_24.any():
            cells = cells.mask(is_24, cells.str.replace(r"(?<![\d:])24:00", "00:00", regex=True))
            wall = _parsed(cells, form.removesuffix("%z"), exact=not form.endswith("%z"))
        if np.isfinite(wall).sum() > column.count() / 2:
            offset = wall - _parsed(cells, form) if "%z" in form else np.full(len(wall), np.nan)
            return wall - wall % DAY, wall % DAY + DAY * is_24, offset
    return None


def _parsed(cells: pd.Series, form: str, exact: bool = True) -> np.ndarray:
    times = pd.to_datetime(cells, format=form, exact=exact, errors="coerce", utc=True)
    return as_seconds(pd.DatetimeIndex(times))
