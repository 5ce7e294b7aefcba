"""Rows among the data that are none of it: notes, totals, and further tables."""

import numpy as np
import pandas as pd

from lfnet.data.reading.columns.numbers import looks_numeric
from lfnet.data.reading.columns.vocabulary import is_time_name
from lfnet.data.reading.findings import ROWS_PER_FILE, Findings
from lfnet.data.reading.time.time_columns import TimeColumns
from lfnet.data.reading.time.times import Times
from lfnet.errors import LfnetError


def first_tables(cells: pd.DataFrame, time: str, findings: Findings) -> pd.DataFrame:
    """Without the rows of each file that follow a header with other names, which mean something else."""
    if not pd.api.types.is_string_dtype(cells[time].dtype):
        return cells
    rows, is_later = cells.index.to_numpy(), np.zeros(len(cells), bool)
    for row, header in cells[(cells[time] == time).to_numpy(bool, na_value=False)].iterrows():
        if any(str(cell).strip().casefold() not in name.casefold() for name, cell in header.dropna().items()):
            is_later |= (rows >= row) & (rows // ROWS_PER_FILE == row // ROWS_PER_FILE)
    findings.repair(
        "second table", rows[is_later], "under other headings; left out, so save it as its own file"
    )
    return cells[~is_later] if is_later.any() else cells


def timed_rows(cells: pd.DataFrame, times: Times, columns: TimeColumns, findings: Findings) -> np.ndarray:
    """Which rows have a time. Notes and totals are left out; data without a time is reported or refused."""
    timed = np.isfinite(times.wall)
    if timed.all():
        return timed
    rest = cells[~timed]
    labels = rest[columns.used].astype(str).fillna("").agg(" ".join, axis=1)
    measured = [name for name in rest if not is_time_name(name) and name not in columns.used]
    has_number = np.zeros(len(rest), bool)
    for name in measured[:20]:
        if looks_numeric(cells[name]):
            has_number |= rest[name].astype(str).str.fullmatch(r"[-+]?\d[\d.,' ]*").to_numpy(bool)
    is_data = has_number & (labels.str.match(r"\W*\d") | (labels.str.strip() == "")).to_numpy(bool)
    if not timed.any() or is_data.sum() > max(0.05 * len(cells), 2):
        first = is_data.argmax()
        raise LfnetError(
            f"Cannot read the time {labels.iloc[first][:60]!r} in {findings.where(rest.index[first])} and "
            f"{max(is_data.sum() - 1, 0):,} more. Write it like 2024-01-31 13:00, or set data.time (--time)."
        )
    for kind, rows in (("unreadable time", is_data), ("not data", ~is_data)):
        if rows.any():
            example = labels[rows].iloc[0].strip()[:40]
            findings.repair(kind, rest.index.to_numpy()[rows], f"such as {example!r}; left out")
    return timed
