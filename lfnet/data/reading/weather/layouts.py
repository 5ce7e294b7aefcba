"""What weather services put into and beside their values: quality codes, flags, codes for nothing, metadata."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from lfnet.data.reading.choices import Choices
from lfnet.data.reading.columns.inputs import NO_VALUE_CODES
from lfnet.data.reading.columns.numbers import filled_sample, mostly
from lfnet.data.reading.findings import Findings, listing
from lfnet.data.reading.formats.table import Table
from lfnet.data.roles import WEATHER_ROLES, quantity_of, role_of, says, words_of

_SIGNED_TENTHS = r"[+-][0-9]{4},[0-9A-Z]"
_TENTHS = r"^([+-]?[0-9]{4,5}),([0-9A-Z])$"
_FAILED_CODES = ("2", "3", "6", "7")  # suspect or erroneous
_FLAG = r"\b(flags?|quality|qual|qc|qa|qn|qflag|attributes|kvalitet|qualitat\w*|qualite|calidad)\b( (code|flag|level))?"
_BARE_FLAG = rf"^(data |fill )?({_FLAG})( control| byte| \d+)?$"
_WRONG = r"(?i)bad|wrong|err(or|oneous)?|invalid|suspect|fail(ed)?|reject(ed)?|missing|falsch|[mwx]"
_METADATA = (
    r"^(station )?(elev(ation)?|alt(itude)?|height)( m| ft)?$|^(source|report type|call sign|expver)( \d+)?$"
    r"|unixtime|^dt$"
)
_SUMMARY = r"^(daily|monthly|short duration|backup|normals|sun(rise|set))\b"
_NEVER_WEATHER = (-99.9, -99.99, -999.99, -7777, -8888, -32767, -32768, 9999.9, 999999)
_NEVER_AIR = (999, 999.9, 9999, 99999)  # a pressure, a radiation or a visibility may be these


def without(table: Table, names: list[str]) -> Table:
    headed = sum(name in names for name in table.cells.columns[: table.header_width])
    width = table.header_width and table.header_width - headed
    return replace(table, cells=table.cells.drop(columns=names), header_width=width)


def unpacked(table: Table, findings: Findings) -> Table:
    """Cells such as +0177,1 hold tenths and a quality code, and no decimal comma."""
    cells = table.cells
    texts = [name for name in cells if not pd.api.types.is_numeric_dtype(cells[name])]
    weather = [name for name in texts if role_of(name) in WEATHER_ROLES]
    if not any(_is_packed(cells[name]) for name in weather):
        return table
    cells = cells.copy()
    packed = [name for name in weather if mostly(filled_sample(cells[name], 50), r"^[+-]?\d{4,5},\w$")]
    for name in packed:
        digits, code = (part for _, part in cells[name].astype(str).str.strip().str.extract(_TENTHS).items())
        is_value = ~digits.str.fullmatch(r"[+-]?9+", na=True)
        is_wrong = is_value & code.isin(_FAILED_CODES)
        _report_wrong(cells.index[is_wrong.to_numpy()], name, findings)
        cells[name] = (digits.astype(float) / 10).where(is_value & ~is_wrong)
    findings.note(f"The cells of {listing(packed)} are read as tenths, followed by a quality code.")
    others = [n for n in texts if n not in packed and mostly(filled_sample(cells[n], 50), r"^[+-]?\d+,\w")]
    # In the load's own file, a column of another kind may well have a decimal comma.
    return without(
        replace(table, cells=cells), [name for name in others if re.fullmatch(r"[A-Z]{2}[A-Z\d]", name)]
    )


def _is_packed(column: pd.Series) -> bool:
    sample = filled_sample(column, 200).astype(str).str.strip()
    if sample.empty or sample.str.fullmatch(_SIGNED_TENTHS).mean() < 0.9:
        return False
    return bool(sample.str[-1].value_counts(normalize=True)[:3].sum() > 0.75)  # decimals would vary


def unflagged(
    table: Table, choices: Choices, findings: Findings, is_weather: bool
) -> tuple[Table, list[str]]:
    """Without the quality flags, whose names it returns, and the values that they call wrong.

    In a load file, a flag that names no weather is the load's, and stays.
    """
    cells = table.cells
    marked = [name for name in cells if says(_FLAG, name) and not says("air quality", name)]
    weather = [name for name in cells if name not in marked and role_of(name) in WEATHER_ROLES]
    flags = {}
    for flag in marked:
        subject = " ".join(re.sub(_FLAG, " ", words_of(flag)).split())
        named = [name for name in weather if subject and f"{words_of(name)} ".startswith(f"{subject} ")]
        before = cells.columns[max(cells.columns.get_loc(flag) - 1, 0)]
        if named:
            flags[flag] = [before if before in named else min(named, key=len)]
        elif is_weather and says(_BARE_FLAG, flag):
            flags[flag] = weather if len(marked) == 1 else [before] if before in weather else []
    for flag, names in flags.items():
        wrong = [cell for cell in cells[flag].dropna().unique() if re.fullmatch(_WRONG, str(cell).strip())]
        for name in names if wrong else ():
            is_wrong = cells[flag].isin(wrong) & cells[name].notna()
            _report_wrong(cells.index[is_wrong.to_numpy()], name, findings)
            cells = cells.assign(**{name: cells[name].mask(is_wrong)})
    dropped = [flag for flag in flags if not choices.keeps(flag)]
    return (without(replace(table, cells=cells), dropped) if flags else table), dropped


def _report_wrong(rows: pd.Index, name: str, findings: Findings) -> None:
    findings.repair("flagged weather", rows.to_numpy(), f"{name!r} is marked as wrong; left blank")


def metadata(cells: pd.DataFrame) -> list[str]:
    """The columns about the station and the report, and summaries that stand on a few rows of their own."""
    summaries = [name for name in cells if says(_SUMMARY, name) and cells[name].notna().mean() < 0.1]
    # QT after T is its quality code.
    codes = [name for before, name in pairwise(cells) if name == f"Q{before}" and role_of(name) == "other"]
    return [name for name in cells if says(_METADATA, name) or name in (*summaries, *codes)]


def without_codes(name: str, values: np.ndarray, rows: pd.Index, findings: Findings) -> np.ndarray:
    """Blanks the numbers that stand for no value."""
    codes: list[float] = [*NO_VALUE_CODES]
    role, quantity = role_of(name), quantity_of(name)
    if role in WEATHER_ROLES:
        codes += _NEVER_WEATHER
        is_degrees = role == "temperature" or quantity == "dew_point"
        codes += _NEVER_AIR if is_degrees or quantity == "humidity" or says("speed|wspd", name) else ()
        # Among whole tenths of a degree, -99 is a cold day.
        codes += [-99] if not is_degrees or (values % 1 > 0).any() else []
    is_code = np.isin(values, codes)
    if is_code.any():
        detail = f"{values[is_code][0]:g} in {name!r} stands for no value; left blank"
        findings.repair("missing-value code", rows.to_numpy()[is_code], detail)
    return np.where(is_code, np.nan, values)
