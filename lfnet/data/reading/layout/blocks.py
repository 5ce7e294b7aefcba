"""Tables below each other, each under its own heading: joined as columns, or left out."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from lfnet.data.reading.choices import Choices
from lfnet.data.reading.columns.names import find_name, unique_names
from lfnet.data.reading.columns.numbers import is_number, looks_numeric
from lfnet.data.reading.columns.registers import is_returned
from lfnet.data.reading.columns.vocabulary import is_time_name
from lfnet.data.reading.findings import ROWS_PER_FILE, Findings, listing
from lfnet.data.reading.time.stamp_forms import is_date
from lfnet.data.reading.time.time_columns import TimeColumns
from lfnet.data.roles import says

Heading = tuple[str, ...]  # a title, then a name for each column
_MOST_COLUMNS = 20  # wider blocks hold a day in each row
_MOST_KINDS = 200
_DATE_IN_TITLE = re.compile(r"\d+[-/.]\d+[-/.]\d+|\d+:[\d:]+")


def unstacked(
    cells: pd.DataFrame, columns: TimeColumns, title: str, choices: Choices, findings: Findings
) -> pd.DataFrame:
    """`title` is the line above the first heading."""
    time = columns.date[0]
    if not pd.api.types.is_string_dtype(cells[time].dtype) or len(positions := _headings(cells, time)) == 0:
        return cells
    first: Heading = (_plain(title), *cells.columns)
    kinds, kind = {first: 0}, np.zeros(len(cells), int)
    files, is_data = cells.index.to_numpy() // ROWS_PER_FILE, np.ones(len(cells), bool)
    for position, end in zip(positions, [*positions[1:], len(cells)], strict=True):
        above = cells.iloc[max(position - 1, 0)].dropna().astype(str)
        has_title = len(above) == 1 and not is_date(above.iloc[0]) and not is_number(above.iloc[0])
        names = (_name(cell, name) for name, cell in cells.iloc[position].items())
        heading = (_plain(above.iloc[0]) if has_title else "", *names)
        kind[position:end] = kinds.setdefault(heading, len(kinds)) * (files[position:end] == files[position])
        is_data[position - has_title : position + 1] = False
    headings, at = list(kinds), 1 + cells.columns.get_loc(time)
    is_other = np.array([heading[at] == time and heading[1:] != first[1:] for heading in headings])
    if 1 < len(headings) <= _MOST_KINDS and cells.shape[1] <= _MOST_COLUMNS:
        blocks = {heading: cells[is_data & (kind == number)] for heading, number in kinds.items()}
        if _belong_together(blocks, columns, is_other, choices):
            return _joined(blocks, columns, findings)
    detail = "under other headings; left out, unless data.target names one of them"
    if cells.shape[1] > _MOST_COLUMNS:
        detail = "under other headings; left out, so save it as its own file"
    findings.repair("second table", cells.index.to_numpy()[is_other[kind]], detail)
    return cells[~is_other[kind]]


def _headings(cells: pd.DataFrame, time: str) -> np.ndarray:
    """The positions of rows that name the time, and hold further words and no number."""
    column = cells[time].astype(str)
    worded = column[~column.str.match(r"\W*\d", na=True).to_numpy(bool)].unique()
    timely = (text for text in worded if is_time_name(text) or says(r"\b(time|period)\b", text))
    names = [time, *(text for text in timely if not is_date(text))]
    found = []
    for position in np.flatnonzero(column.isin(names)):
        row = cells.iloc[position].dropna().astype(str)
        if row[time] == time or (len(row) > 1 and not any(is_number(c) or is_date(c) for c in row)):
            found.append(position)
    return np.array(found)


def _plain(title: str) -> str:
    return " ".join(_DATE_IN_TITLE.sub("", title).split())


def _name(cell: object, first: str) -> str:
    """The first heading's name may have gained a unit or a number."""
    text = "" if pd.isna(cell) else str(cell).strip()
    return first if text.casefold() in first.casefold() else text


def _belong_together(
    blocks: dict[Heading, pd.DataFrame], columns: TimeColumns, is_other: np.ndarray, choices: Choices
) -> bool:
    (first, top), *later = blocks.items()
    others = [name for heading, _ in later for name in heading[1:] if name not in first]
    if is_other.any():
        asked = [choices.target, *str(choices.target).split(","), *choices.targets]
        asked += [choices.hints.get("target"), *choices.hints.get("registers", [])]
        values = [name for name in top if name not in columns.used and looks_numeric(top[name])]
        is_wrong_way = all(map(is_returned, values)) and not find_name(choices.hints.get("target"), values)
        return bool(choices.sum) or is_wrong_way or any(find_name(name, others) for name in asked)
    # Exports that continue each other have new times, or the same values again.
    rows = pd.concat([block.drop_duplicates(columns.used) for block in blocks.values()])
    again, same = rows.duplicated(columns.used).sum(), rows.duplicated().sum()
    return bool(again - same > 0.1 * len(rows))


def _joined(blocks: dict[Heading, pd.DataFrame], columns: TimeColumns, findings: Findings) -> pd.DataFrame:
    first, top = next(iter(blocks.items()))
    at = 1 + top.columns.get_loc(columns.date[0])
    # A title tells blocks apart only where their headings do not.
    if len({heading[1:] for heading in blocks}) > 1:
        merged: dict[Heading, list[pd.DataFrame]] = {}
        for heading, block in blocks.items():
            merged.setdefault(("", *heading[1:]), []).append(block)
        blocks = {heading: pd.concat(parts) for heading, parts in merged.items()}
    shared = Counter(name for heading in blocks for name in heading[1:])
    parts, values = [], []
    for heading, block in blocks.items():
        label = heading[0] or re.sub(r"(?i)\s*\b(date|time|period|interval)\b", "", heading[at]).strip()
        names = []
        for old, name in zip(first[1:], heading[1:], strict=True):
            if old in columns.used or old in columns.others:
                name = old
            elif looks_numeric(block[old]):
                values.append(name := f"{label} {name}".strip() if shared[name] > 1 else name)
            names.append(name)
        parts.append(block.set_axis(unique_names(names), axis=1))
    passes = np.concatenate([part.groupby(columns.used, dropna=False).cumcount() for part in parts])
    rows = pd.concat(parts).iloc[order := np.argsort(np.concatenate([part.index for part in parts]))]
    keys = [*(rows[name].to_numpy() for name in columns.used), passes[order]]
    groups = rows.groupby(keys, sort=False, dropna=False).ngroup().to_numpy()
    findings.note(f"Blocks under their own headings are joined on time, as the columns {listing(values)}.")
    return rows.groupby(groups).first().set_axis(rows.index[np.unique(groups, return_index=True)[1]])
