"""From one column to dates, times of day and UTC offsets, in seconds."""

import re
import unicodedata
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lfnet.data.reading.choices import DAY, Choices
from lfnet.data.reading.columns.numbers import as_text, mostly, sampled
from lfnet.data.reading.findings import Findings
from lfnet.data.reading.time.date_order import in_best_order
from lfnet.data.reading.time.given_format import by_format, format_for
from lfnet.data.reading.time.stamp_forms import FIELDS, Form, form_of, shape_of
from lfnet.data.reading.time.unpadded import orders_shown, spelled_out
from lfnet.data.reading.time.zones import as_seconds

_CHUNK = 100_000
_EXCEL_1970 = 25_569


@dataclass
class Stamps:
    """Each array has NaN where a cell does not say."""

    date: np.ndarray
    clock: np.ndarray
    offset: np.ndarray
    tag: np.ndarray  # a code for the mark beside the time, such as "DST"; 0 for none
    is_range: bool = False
    is_utc: bool = False  # though without offsets, as epochs are

    @property
    def wall(self) -> np.ndarray:
        return self.date + np.nan_to_num(self.clock)


def parse_dates(column: pd.Series, choices: Choices, findings: Findings, is_sample: bool = False) -> Stamps:
    """Like `parse_stamps`, for a column with the date. A sample need not settle what the whole column does."""
    if pd.api.types.is_datetime64_any_dtype(column):
        return parse_stamps(column, choices, findings)
    if codes := format_for(column, choices):
        if parts := by_format(column, codes, choices, findings, is_sample):
            findings.resolved["time_format"] = codes
            return Stamps(*parts, np.zeros(len(column), np.int16))
        if choices.time_format:
            return _from_wall(np.full(len(column), np.nan))
    orders = orders_shown(column)
    spelled = spelled_out(column, orders, choices, findings, is_sample) if orders else None
    return parse_stamps(column if spelled is None else spelled, choices, findings)


def parse_stamps(column: pd.Series, choices: Choices, findings: Findings) -> Stamps:
    if pd.api.types.is_datetime64_any_dtype(column):
        index = pd.DatetimeIndex(column)
        wall = as_seconds(index.tz_localize(None))
        return _from_wall(wall, wall - as_seconds(index) if index.tz else None)
    stamps = None if pd.api.types.is_numeric_dtype(column) else _from_text(column, choices, findings)
    # The digits of a serial or an epoch may pass for a time of day, though not for a date.
    if stamps is not None and (np.isfinite(stamps.date).mean() >= 0.5 or mostly(sampled(column, 100), ":")):
        return stamps
    numbers = pd.to_numeric(column.astype(str).str.replace(",", ".") if stamps else column, errors="coerce")
    return _from_numbers(numbers.astype(float), choices, findings) or stamps or _from_wall(numbers * np.nan)


def _from_wall(wall: np.ndarray, offset: np.ndarray | None = None, is_utc: bool = False) -> Stamps:
    wall = np.where(np.abs(wall) < 2e11, np.round(wall), np.nan)
    offset = np.full(len(wall), np.nan) if offset is None else offset
    return Stamps(wall - wall % DAY, wall % DAY, offset, np.zeros(len(wall), np.int16), is_utc=is_utc)


def _from_numbers(column: pd.Series, choices: Choices, findings: Findings) -> Stamps | None:
    column = column.where(column.abs() < 9e18)
    numbers, typical = column.to_numpy(), column.median() if column.notna().any() else 0
    if typical > 1e7 and re.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d(\d\d){0,3}", str(int(typical))):
        compact = _from_text(as_text(column.round().astype("Int64")), choices, findings)
        if np.isfinite(compact.date).sum() >= 0.9 * column.count():
            return compact
    if 20_000 < typical < 80_000:
        return _from_wall((numbers - _EXCEL_1970) * DAY)
    for per_second in (1, 1e3, 1e6, 1e9):
        if 3e8 < typical / per_second < 4.2e9:
            return _from_wall(numbers / per_second, is_utc=True)
    return None


def _from_text(column: pd.Series, choices: Choices, findings: Findings) -> Stamps:
    fields = {name: np.full(len(column), np.nan, np.float32) for name in (*FIELDS, "offset")}
    tag, tags, forms = np.zeros(len(column), np.int16), {"": 0}, []
    for start in range(0, len(column), _CHUNK):
        cells = as_text(column.iloc[start : start + _CHUNK]).tolist()
        if (joined := "\0".join(cells)).count("\0") >= len(cells):
            joined = "\0".join(cell.replace("\0", "") for cell in cells)
        joined = unicodedata.normalize("NFKC", joined).lower()
        joined = re.sub(r"\s+", " ", joined) if "  " in joined or "\n" in joined else joined
        texts = np.array(joined.split("\0"), dtype=object)
        shapes = pd.Series(shape_of(joined).split("\0"), dtype=object)
        for shape, rows in shapes.groupby(shapes, sort=False).indices.items():
            if form := form_of(shape):
                digits = texts[rows].astype(f"U{len(shape)}").view(np.int32).reshape(len(rows), -1) - ord("0")
                _fill(fields, rows + start, digits, form)
                tag[rows + start] = tags.setdefault(form.tag, len(tags) % 2**15)
                forms.append((form, len(rows)))
    dotted = all(form.dotted for form, _ in forms if "first" in form.spans)
    date = in_best_order(fields, dotted, column, choices, findings)
    minute, second = np.nan_to_num(fields["minute"]), np.nan_to_num(fields["sec"])
    clock = (fields["hour"] * 3600 + minute * 60 + second + (fields["tenth"] >= 5)).astype(float)
    # Hour 25 is the last of a day on which the clocks go back; a time of day alone may count that far.
    impossible = (minute > 59) | (second > 60) | (clock > DAY + np.where(np.isnan(date), 3600, 0))
    date[impossible] = clock[impossible] = np.nan
    # A spreadsheet's stamps begin exact and drift, so that 23:59:59.9 is the next midnight and no 24:00.
    if (second == 0).any():
        carried = (clock == DAY) & (fields["hour"] == 23) & np.isfinite(date)
        date, clock = date + carried, clock - DAY * carried
    offset = fields["offset"].astype(float)
    is_range = sum(count for form, count in forms if form.is_range) > len(column) / 2
    # "01:00-02:00" looks like an offset, until the column shows that it moves with the clock.
    if len(pd.unique(offset[offset <= 0])) > 5 or (-offset == clock + 3600).all():
        offset[:], is_range = np.nan, True
    is_gmt = {form.tag.strip("()") for form, _ in forms} in ({"gmt"}, {"utc"})
    return Stamps(date * DAY, clock, offset, tag, is_range, is_gmt)


def _fill(fields: dict[str, np.ndarray], rows: np.ndarray, digits: np.ndarray, form: Form) -> None:
    values = {
        name: digits[:, start:end] @ 10 ** np.arange(end - start)[::-1]
        for name, (start, end) in form.spans.items()
    }
    if form.is_minguo:
        values["year"] += 1911
    if form.month:
        values["month"] = form.month
    if form.afternoon is not None:
        values["hour"] = values["hour"] % 12 + 12 * (form.afternoon or values["hour"] > 12)
    if form.offset_sign:
        hours, minutes = values.pop("offset_hour", 0), values.pop("offset_minute", 0)
        values["offset"] = form.offset_sign * (hours * 3600 + minutes * 60)
    for name, value in values.items():
        fields[name][rows] = value
