"""From a source to records: for each row its time and its numbers, in the order of time."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lfnet.data.reading.choices import Choices, find_name, require_column
from lfnet.data.reading.columns import NO_VALUE_CODES, find_target, input_values, why_unusable
from lfnet.data.reading.findings import Findings
from lfnet.data.reading.gathering import Source, gather
from lfnet.data.reading.layout import unique_names
from lfnet.data.reading.numbers import NumberReader, looks_numeric
from lfnet.data.reading.series import note_handovers, one_series
from lfnet.data.reading.stray_rows import first_tables, timed_rows
from lfnet.data.reading.table import Table
from lfnet.data.reading.time_columns import TimeColumns, find_time_columns
from lfnet.data.reading.times import Times, read_times
from lfnet.data.reading.wide import interval_columns, unfolded
from lfnet.data.roles import role_of
from lfnet.errors import LfnetError


@dataclass
class Records:
    values: pd.DataFrame  # `load` first, unless this is weather; the index identifies the rows
    times: Times
    time: str
    target: str
    ignored: dict[str, str]  # the other columns, and what each is
    is_typed: bool  # the times came as pandas times, not as an export


def read_records(
    source: Source,
    choices: Choices,
    findings: Findings,
    *,
    has_load: bool = True,
    without: Source | None = None,
) -> Records:
    table = gather(source, choices, findings, without)
    cells = table.cells[table.cells.notna().any(axis=1).to_numpy()]
    columns = find_time_columns(cells, choices)
    cells = first_tables(cells, columns.date[0], findings)
    time = ",".join(columns.used)
    target = None
    names_its_load = find_name(choices.target, cells) or ("load" in cells and looks_numeric(cells["load"]))
    may_be_wide = columns.is_dated_only and not names_its_load
    if may_be_wide and (labels := interval_columns(cells, columns.used)):
        cells, columns.clock, target = unfolded(cells, labels, columns.date, findings)
        require_column(choices.target or target, [target, "load"], "data.target")
    times = read_times(cells, columns, choices, findings)
    timed = timed_rows(cells, times, columns, findings)
    if not timed.all():
        cells, times = cells[timed].infer_objects(), times.take(timed)
    if target is None:
        _require_aligned(table, cells, findings)
    spent = {*columns.used, *columns.others}
    rows, keys = one_series(cells, times.instants, spent | {str(target)}, choices, findings)
    if not rows.all():
        cells, times = cells[rows], times.take(rows)

    ignored = _ignored(cells, columns, keys, target)
    note_handovers(cells, [name for name, reason in ignored.items() if reason == "id"], findings)
    usable = [name for name in cells if name not in (*ignored, *columns.used)]
    numbers = NumberReader(cells[usable], table.separator, choices, findings)
    values = {}
    if has_load:
        target = target or find_target(cells, usable, choices, findings)
        values["load"] = _load(cells[target], numbers, columns, findings)
        ignored.pop(target, None)
    inputs = [name for name in usable if name != target or not has_load]
    for name, label in zip(
        inputs, unique_names(["load", "timestamp", *inputs], len(inputs) + 2)[2:], strict=True
    ):
        if (converted := input_values(cells[name], numbers, table.is_typed)) is not None:
            values[label] = converted
        elif cells[name].notna().any():
            ignored[name] = "text"
    order = _time_order(times.instants, cells.index.to_numpy(), findings)
    frame = pd.DataFrame(values, index=cells.index).iloc[order]
    times = times.take(order)
    if has_load:
        _blank_codes(frame, findings)
        times = _with_closed_ends(times)
    is_typed = table.is_typed and pd.api.types.is_datetime64_any_dtype(cells[columns.date[0]])
    return Records(frame, times, time, str(target), ignored, is_typed)


def _ignored(
    cells: pd.DataFrame, columns: TimeColumns, keys: list[str], unfolded: str | None
) -> dict[str, str]:
    ignored = {}
    for name in cells.columns.difference([*columns.used, str(unfolded)], sort=False):
        reason = "time" if name in columns.others else "series" if name in keys else why_unusable(cells[name])
        # A day's total or peak, repeated on its intervals, would tell the morning about the evening.
        if not reason and unfolded and role_of(name) == "other":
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


def _load(column: pd.Series, numbers: NumberReader, columns: TimeColumns, findings: Findings) -> np.ndarray:
    if column.name in columns.used or pd.api.types.is_datetime64_any_dtype(column):
        raise LfnetError(f"Column {column.name!r} is a time, not the load. Check data.target.")
    load = numbers.convert(column, is_load=True)
    if np.isnan(load).all():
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
