"""The columns beside the load: which of them are inputs, and their values."""

import re

import numpy as np
import pandas as pd

from lfnet.data.reading.choices import Choices
from lfnet.data.reading.columns.names import UNNAMED
from lfnet.data.reading.columns.numbers import MISSING, NumberReader, filled_sample, is_blank, looks_numeric
from lfnet.data.reading.columns.vocabulary import is_clock_flag, is_identifier, load_rank, spells_time
from lfnet.data.roles import is_indoor, is_issue_column, role_of, says

_YES = {"true", "yes", "y", "t", "ja", "oui", "si", "sí", "wahr", "是", "1", "1.0"}
_NO = {"false", "no", "n", "f", "nein", "non", "falsch", "否", "0", "0.0"}
NO_VALUE_CODES = (-999, -999.9, -9999, -9999.9, -99999, -999999)
_NO_HOLIDAY = re.compile(
    r"no[ tn-]*holiday|(work(ing)?|week|normal|regular) ?(day|end)?|非节假日|工作日|周末|平日"
)
_METER = (
    r"contador|compteur|contatore|zahler|licznik|medidor|sayac|\b(account|cups|pod|pdl|prm)\b|счетчик|电表"
)
_AMOUNT = r"customers|population|households|number of|\b(area|size|total|volume|limit)\b"


def why_unusable(column: pd.Series, choices: Choices) -> str | None:
    """What a column is, if it is no input whatever its values."""
    name = str(column.name)
    if is_issue_column(name):
        return None
    if spells_time(name) or is_clock_flag(name):
        return "time"
    if choices.names_input(name):
        return None
    if is_identifier(name) or (not choices.keeps(name) and _is_meter_number(column)):
        return "id"
    if UNNAMED.fullmatch(name) and len(column) > 5:
        counts = pd.to_numeric(column.iloc[:200], errors="coerce").diff().abs()
        if (counts == 1).mean() > 0.8 and column.iloc[:200].is_unique:
            return "id"
    return None


def _is_meter_number(column: pd.Series) -> bool:
    """In any language: a long whole number that is not round and never changes, or only with a new meter."""
    name = str(column.name)
    if load_rank(name) != 0 or says(_AMOUNT, name) or column.count() < 3:
        return False
    distinct = filled_sample(column, 200).unique()
    if len(distinct) > 5:
        return False
    # A count of connections, say, has six digits too, and changes once a month.
    is_fixed = len(distinct) == 1
    digits = (1 if is_fixed else 6) if says(_METER, name) else (6 if is_fixed else 8)
    texts = [
        f"{cell:.0f}" if isinstance(cell, float) and cell % 1 == 0 else str(cell).strip() for cell in distinct
    ]
    if not all(re.fullmatch(rf"\d{{{digits},}}", text) for text in texts):
        return False
    if all(text.endswith("000") and len(text) < 12 for text in texts):
        return False
    codes = pd.factorize(column.dropna())[0]
    return bool((np.diff(codes) >= 0).all() and codes.max() <= min(4, len(codes) / 20))


def input_values(column: pd.Series, numbers: NumberReader, is_typed: bool) -> np.ndarray | None:
    """The column as numbers, or None if it is text."""
    name = str(column.name)
    role = role_of(name)
    is_sensor = role != "other" or is_indoor(name)
    if pd.api.types.is_datetime64_any_dtype(column):
        return None
    if looks_numeric(column):
        values = numbers.convert(column)
        return np.where(np.isin(values, NO_VALUE_CODES), np.nan, values) if is_sensor else values
    if is_blank(column):
        is_typed = is_typed and pd.api.types.is_float_dtype(column)
        if role == "holiday" and not is_typed:
            return np.zeros(len(column))  # no holiday is named in these weeks
        return np.full(len(column), np.nan) if is_typed or is_sensor or is_issue_column(name) else None
    codes, cells = pd.factorize(column)
    words = [str(cell).strip().casefold() for cell in cells[: None if role == "holiday" else 20]]
    if role == "holiday":
        flags = [
            not (word in _NO or MISSING.fullmatch(word) or _NO_HOLIDAY.fullmatch(word)) for word in words
        ]
        return np.array([*flags, np.nan if _NO & set(words) and _YES & set(words) else 0], dtype=float)[codes]
    if len(words) == len(cells) and all(word in _YES | _NO or MISSING.fullmatch(word) for word in words):
        return np.array([*(1 if w in _YES else 0 if w in _NO else np.nan for w in words), np.nan])[codes]
    return None
