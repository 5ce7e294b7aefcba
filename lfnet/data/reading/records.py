"""From a source to records: for each row its time and its numbers, in the order of time."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lfnet.data.reading.choices import ALL, Choices
from lfnet.data.reading.columns.load_column import (
    NO_VALUE_CODES,
    find_series_columns,
    find_target,
    input_values,
    why_unusable,
)
from lfnet.data.reading.columns.names import unique_names
from lfnet.data.reading.columns.numbers import NumberReader, looks_numeric
from lfnet.data.reading.columns.series import note_handovers, rows_by_series, select_series
from lfnet.data.reading.findings import Findings
from lfnet.data.reading.formats.gathering import Source, gather
from lfnet.data.reading.formats.table import Table
from lfnet.data.reading.layout.rows import timed_cells
from lfnet.data.reading.time.clock_changes import inferred_zone
from lfnet.data.reading.time.time_columns import TimeColumns
from lfnet.data.reading.time.times import Times
from lfnet.data.roles import role_of
from lfnet.data.series import ONLY
from lfnet.errors import LfnetError


@dataclass
class Records:
    values: pd.DataFrame  # `load` first, unless this is weather; the index identifies the rows
    times: Times
    time: str
    target: str
    ignored: dict[str, str]  # the other columns, and what each is
    is_typed: bool  # the times came as pandas times, not as an export
    is_frame: bool  # and not from a file


def read_records(
    source: Source,
    choices: Choices,
    findings: Findings,
    *,
    has_load: bool = True,
    without: Source | None = None,
) -> dict[str, Records]:
    """By the name of the series, which is `ONLY` for one that stands alone."""
    table = gather(source, choices, findings, without)
    cells, columns, times, target = timed_cells(table.cells, choices, findings)
    if target is None:
        _require_aligned(table, cells, findings)
    spent = {*columns.used, *columns.others, str(target)}
    selection = select_series(cells, times.instants, spent, table.is_typed, choices, findings)
    if not selection.rows.all():
        cells, times = cells[selection.rows], times.take(selection.rows)

    ignored = _ignored(cells, columns, selection.keys, target)
    if not selection.naming:
        note_handovers(cells, [name for name, reason in ignored.items() if reason == "id"], findings)
    usable = [name for name in cells if name not in (*ignored, *columns.used)]
    numbers = NumberReader(cells[usable], table.separator, choices, findings)
    if selection.naming and choices.targets:
        raise LfnetError(
            "data.target is a list, and the rows hold series too. Give one load column or one series."
        )
    may_be_wide = has_load and not target and not selection.naming
    wide = find_series_columns(cells, usable, choices) if may_be_wide else []
    targets = (wide or [target or find_target(cells, usable, choices, findings)]) if has_load else []
    loads = {name: _load(cells[name], numbers, columns, may_be_blank=len(wide) > 1) for name in targets}
    ignored = {name: reason for name, reason in ignored.items() if name not in targets}
    inputs = _inputs(cells, [name for name in usable if name not in targets], numbers, table, ignored)

    every_row = np.arange(len(cells))
    if wide:
        series = {name: (name, every_row) for name in wide}
        findings.resolved |= {"target": wide, "series_columns": []}
        if ALL in (choices.series, choices.hints.get("series")):
            findings.resolved["series"] = ALL
    else:
        rows = rows_by_series(cells, selection, choices, findings) if selection.naming else {ONLY: every_row}
        series = {name: (targets[0] if has_load else "", own) for name, own in rows.items()}
    if ONLY not in series and times.offset is not None and not (choices.timezone or times.zone):
        times = replace(times, zone=inferred_zone(times.instants, times.offset, findings))

    is_typed = table.is_typed and pd.api.types.is_datetime64_any_dtype(cells[columns.date[0]])
    is_frame = is_typed and isinstance(source, pd.DataFrame | pd.Series)
    records, found = {}, {name: findings if name == ONLY else Findings(findings.files) for name in series}
    for name, (column, own) in series.items():
        values = {"load": loads[column], **inputs} if has_load else inputs
        frame, own_times = _in_time_order(values, cells.index, times, own, found[name])
        records[name] = Records(frame, own_times, ",".join(columns.used), column, ignored, is_typed, is_frame)
    if ONLY not in series:
        findings.absorb(found)
    return records


def _inputs(
    cells: pd.DataFrame, names: list[str], numbers: NumberReader, table: Table, ignored: dict[str, str]
) -> dict[str, np.ndarray]:
    """The columns that hold numbers, under names that lfnet's own leave free. Text joins the `ignored`."""
    values = {}
    labels = unique_names(["load", "timestamp", *names], len(names) + 2)[2:]
    for name, label in zip(names, labels, strict=True):
        if (converted := input_values(cells[name], numbers, table.is_typed)) is not None:
            values[label] = converted
        elif cells[name].notna().any():
            ignored[name] = "text"
    return values


def _in_time_order(
    values: dict[str, np.ndarray], index: pd.Index, times: Times, rows: np.ndarray, findings: Findings
) -> tuple[pd.DataFrame, Times]:
    order = rows[_time_order(times.take(rows).instants, index[rows].to_numpy(), findings)]
    frame = pd.DataFrame({name: column[order] for name, column in values.items()}, index[order], copy=False)
    if "load" not in values:
        return frame, times.take(order)
    _blank_codes(frame, findings)
    return frame, _with_closed_ends(times.take(order))


def _ignored(
    cells: pd.DataFrame, columns: TimeColumns, keys: list[str], unfolded_load: str | None
) -> dict[str, str]:
    ignored = {}
    for name in cells.columns.difference([*columns.used, str(unfolded_load)], sort=False):
        reason = "time" if name in columns.others else "series" if name in keys else why_unusable(cells[name])
        # A day's total or peak, repeated on its intervals, would tell the morning about the evening.
        if not reason and unfolded_load and role_of(name) == "other":
            reason = "one value a day"
        if reason and (cells[name].notna().any() or reason != "one value a day"):
            ignored[name] = reason
    return ignored


def _require_aligned(table: Table, cells: pd.DataFrame, findings: Findings) -> None:
    """Numbers beyond the last heading mean that an unquoted comma has split a value."""
    for name in cells.columns[table.header_width or cells.shape[1] :]:
        if looks_numeric(cells[name]):
            where = findings.where(cells[name].first_valid_index())
            raise LfnetError(
                f"{table.name} has more cells than headings in {where}. "
                f"If its numbers hold {table.separator!r}, quote them or export with another separator."
            )


def _load(column: pd.Series, numbers: NumberReader, columns: TimeColumns, may_be_blank: bool) -> np.ndarray:
    if column.name in columns.used or pd.api.types.is_datetime64_any_dtype(column):
        raise LfnetError(f"Column {column.name!r} is a time, not the load. Check data.target.")
    load = numbers.convert(column, is_load=True)
    if np.isnan(load).all() and not may_be_blank:
        raise LfnetError(f"The load column {column.name!r} holds no number. Check the file and data.target.")
    return load


def _time_order(instants: np.ndarray, rows: np.ndarray, findings: Findings) -> np.ndarray:
    """A stable order, so that the passes of a repeated hour stay as the file has them."""
    moves = np.diff(instants)
    order = np.arange(len(instants))
    if (moves < 0).sum() > 2 * (moves > 0).sum():
        findings.note("The rows come newest first, and are turned round.")
        order, moves = order[::-1], -moves[::-1]
    findings.repair("out of order", rows[order][1:][moves <= -3600], "sorted by time")
    return order[np.argsort(instants[order], kind="stable")]


def _blank_codes(values: pd.DataFrame, findings: Findings) -> None:
    """Blanks -9999 and its kin in load that has so far not been negative."""
    load = values["load"].to_numpy()
    is_code = np.isin(load, NO_VALUE_CODES)
    is_code &= ~np.logical_or.accumulate((load < 0) & ~is_code)
    if is_code.any():
        detail = f"{load[is_code][0]:g} stands for no value; left blank"
        findings.repair("missing-value code", values.index.to_numpy()[is_code], detail)
        values["load"] = np.where(is_code, np.nan, load)


def _with_closed_ends(times: Times) -> Times:
    """Stamps such as 00:59 and 00:59:59 end their interval, one tick early."""
    for tick in (1, 60):
        if np.mean(times.wall % 300 == 300 - tick) > 0.9:
            wall = times.wall + tick * (times.wall % 300 == 300 - tick)
            return replace(times, wall=wall, side="end")
    return times
