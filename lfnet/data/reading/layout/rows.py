"""From cells to one timed row for each interval, without notes, totals and further tables."""

import numpy as np
import pandas as pd

from lfnet.data.reading.choices import Choices
from lfnet.data.reading.columns.names import find_name, require_column
from lfnet.data.reading.columns.numbers import as_text, looks_numeric
from lfnet.data.reading.columns.vocabulary import is_time_name
from lfnet.data.reading.findings import Findings
from lfnet.data.reading.layout.blocks import unstacked
from lfnet.data.reading.layout.wide import interval_columns, unfolded
from lfnet.data.reading.time.time_columns import TimeColumns, find_time_columns
from lfnet.data.reading.time.times import Times, read_times
from lfnet.errors import LfnetError


def timed_cells(
    cells: pd.DataFrame, choices: Choices, findings: Findings, title: str = ""
) -> tuple[pd.DataFrame, TimeColumns, Times, str | None]:
    """One row for each interval. The name is that of the load, if it was unfolded from one row a day."""
    cells = cells[cells.notna().any(axis=1).to_numpy()]
    columns = find_time_columns(cells, choices)
    cells = unstacked(cells, columns, title, choices, findings)
    target = None
    names_its_load = (
        choices.targets
        or find_name(choices.target, cells)
        or (choices.target and all(find_name(name, cells) for name in choices.target.split(",")))
        or ("load" in cells and looks_numeric(cells["load"]))
    )
    may_be_wide = columns.is_dated_only and not names_its_load
    if may_be_wide and (labels := interval_columns(cells, columns.used)):
        cells, columns.clock, target = unfolded(cells, labels, columns.date, findings)
        require_column(choices.target or target, [target, "load"], "data.target")
    times = read_times(cells, columns, choices, findings)
    timed = _timed_rows(cells, times, columns, findings)
    if not timed.all():
        cells, times = cells[timed].infer_objects(), times.take(timed)
    return cells, columns, times, target


def _timed_rows(cells: pd.DataFrame, times: Times, columns: TimeColumns, findings: Findings) -> np.ndarray:
    """Which rows have a time. Notes and totals are left out; data without a time is reported or refused."""
    timed = np.isfinite(times.wall)
    if timed.all():
        return timed
    rest = cells[~timed]
    labels = rest[columns.used].apply(as_text).agg(" ".join, axis=1)
    measured = [name for name in rest if not is_time_name(name) and name not in columns.used]
    has_number = np.zeros(len(rest), bool)
    for name in measured[:20]:
        if looks_numeric(cells[name]):
            has_number |= as_text(rest[name]).str.fullmatch(r"[-+]?\d[\d.,' ]*").to_numpy(bool)
    is_data = has_number & (labels.str.match(r"\W*\d") | (labels.str.strip() == "")).to_numpy(bool)
    if not timed.any() or is_data.sum() > max(0.05 * len(cells), 2):
        first = is_data.argmax()
        raise LfnetError(
            f"Cannot read the time {labels.iloc[first][:60]!r} in {findings.where(rest.index[first])} and "
            f"{max(is_data.sum() - 1, 0):,} more. Write it like 2024-01-31 13:00, spell its form in "
            "data.time_format, or name another column with data.time (--time)."
        )
    for kind, rows in (("unreadable time", is_data), ("not data", ~is_data)):
        if rows.any():
            example = labels[rows].iloc[0].strip()[:40]
            findings.repair(kind, rest.index.to_numpy()[rows], f"such as {example!r}; left out")
    return timed
