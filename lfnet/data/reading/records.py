"""From a table to records: for each row its time and its numbers, in the order of time."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lfnet.data.reading.choices import ALL, FINEST_STEP, Choices
from lfnet.data.reading.columns.categories import category_flags, is_category
from lfnet.data.reading.columns.inputs import NO_VALUE_CODES, input_values, why_unusable
from lfnet.data.reading.columns.load_column import find_series_columns, find_target
from lfnet.data.reading.columns.metering import Meter, note_sum, settle_totals
from lfnet.data.reading.columns.names import input_labels
from lfnet.data.reading.columns.numbers import NumberReader, filled_sample, looks_numeric
from lfnet.data.reading.columns.register_rows import with_labels_as_series
from lfnet.data.reading.columns.registers import find_registers, tariffs
from lfnet.data.reading.columns.series import Selection, note_handovers
from lfnet.data.reading.columns.series_keys import joined_labels, rows_by_series
from lfnet.data.reading.columns.sums import side_by_side
from lfnet.data.reading.findings import Findings, listing
from lfnet.data.reading.formats.table import Table
from lfnet.data.reading.layout.rows import timed_cells
from lfnet.data.reading.time.time_columns import TimeColumns
from lfnet.data.reading.time.times import Times
from lfnet.data.reading.time.zones import inferred_zone
from lfnet.data.roles import role_of
from lfnet.data.series import ONLY
from lfnet.errors import LfnetError


@dataclass
class Records:
    values: pd.DataFrame  # `load` first; the index identifies the rows
    times: Times
    time: str
    target: str
    ignored: dict[str, str]  # the other columns, and what each is
    is_typed: bool  # the times came as pandas times, not as an export
    is_frame: bool  # and not from a file
    # A running total's readings by register; `load` then only says where any is.
    totals: pd.DataFrame | None = None


def read_records(table: Table, choices: Choices, findings: Findings) -> dict[str, Records]:
    """By the name of the series, which is `ONLY` for one that stands alone."""
    title = next((" ".join(row) for row in reversed(table.preamble) if any(row)), "")
    cells, columns, times, target = timed_cells(table.cells, choices, findings, title)
    if target is None:
        require_aligned(table, cells, findings)
    choices = with_labels_as_series(cells, choices)
    selection = Selection(cells, times.instants, {*columns.used, *columns.others, str(target)}, choices)
    selection.select(table.is_typed, findings)
    if not selection.rows.all():
        cells, times = cells[selection.rows], times.take(selection.rows)

    ignored = _ignored(cells, columns, selection.keys, target, choices)
    if not selection.naming:
        note_handovers(cells, [name for name, reason in ignored.items() if reason == "id"], findings)
    usable = [name for name in cells if name not in (*ignored, *columns.used)]
    numbers = NumberReader(cells[usable], table.separator, choices, findings)
    summed = (
        []
        if target
        else find_registers(cells, numbers, choices, findings, bool(selection.keys), bool(selection.adding))
    )
    if selection.naming and choices.targets and not summed:
        raise LfnetError(
            "data.target is a list, and the rows hold series too. Give one load column or one series."
        )
    may_be_wide = not (target or summed or selection.naming or selection.adding)
    wide = find_series_columns(cells, usable, choices) if may_be_wide else []
    targets = summed or wide or [target or find_target(cells, usable, choices, findings)]
    loads = {name: _load(cells[name], numbers, columns, may_be_blank=len(targets) > 1) for name in targets}
    ignored = {name: reason for name, reason in ignored.items() if name not in targets}
    inputs = _inputs(
        cells, [name for name in usable if name not in targets], numbers, table, choices, ignored
    )

    every_row = np.arange(len(cells))
    if wide:
        series = {name: ([name], every_row) for name in wide}
        findings.resolved |= {"target": wide, "series_columns": []}
        if ALL in (choices.series, choices.hints.get("series")):
            findings.resolved["series"] = ALL
    else:
        named = rows_by_series(cells[selection.naming], choices, findings) if selection.naming else {}
        series = {name: (targets, rows) for name, rows in (named or {ONLY: every_row}).items()}
    if ONLY not in series and times.offset is not None and not (choices.timezone or times.zone):
        times = replace(times, zone=inferred_zone(times.instants, times.offset, findings))

    meters, ordered, found = {}, {}, findings.split(series)
    for name, (names, rows) in series.items():
        registers, values = (
            pd.DataFrame({key: arrays[key][rows] for key in keys}, cells.index[rows])
            for arrays, keys in ((loads, names), (inputs, inputs))
        )
        if selection.adding:
            labels = joined_labels(cells[selection.adding].iloc[rows])
            registers, values, kept = side_by_side(registers, values, labels, times.instants[rows])
            registers, rows = selection.registers(registers), rows[kept]
        # Registers may follow each other in blocks, which is no disorder.
        order = _time_order(
            times.instants[rows], values.index, Findings() if selection.adding else found[name]
        )
        ordered[name] = with_closed_ends(times.take(rows[order]), FINEST_STEP)
        registers = _without_codes(registers.take(order), found[name])
        meters[name] = Meter("+".join(names), registers, values.take(order), ordered[name].instants)
    if summed or selection.adding:
        note_sum(meters, selection.adding, choices, findings)
    elif choices.sum:
        findings.note(f"Nothing is added to {listing(targets)}; data.target names the columns to add.")
    is_total = settle_totals(meters, ignored, choices, findings)

    time = ",".join(columns.used)
    is_typed = table.is_typed and pd.api.types.is_datetime64_any_dtype(cells[columns.date[0]])
    records, is_frame = {}, is_typed and table.is_frame
    for name, meter in meters.items():
        values = meter.values(is_total, choices, findings)
        totals = meter.registers if is_total else None
        records[name] = Records(values, ordered[name], time, meter.name, ignored, is_typed, is_frame, totals)
    findings.absorb(found)
    return records


def _inputs(
    cells: pd.DataFrame,
    names: list[str],
    numbers: NumberReader,
    table: Table,
    choices: Choices,
    ignored: dict[str, str],
) -> dict[str, np.ndarray]:
    """The columns of numbers, under names that lfnet's own leave free. Text that is not named joins the `ignored`."""
    values = {}
    for name, label in zip(names, input_labels(names), strict=True):
        converted = None if is_category(name, choices) else input_values(cells[name], numbers, table.is_typed)
        if converted is not None:
            values[label] = converted
        elif flags := category_flags(cells[name], choices):
            values |= flags
        elif cells[name].notna().any():
            ignored[name] = "text"
    return values


def _ignored(
    cells: pd.DataFrame, columns: TimeColumns, keys: list[str], unfolded_load: str | None, choices: Choices
) -> dict[str, str]:
    ignored = {}
    # Beside "Night", a "Day" with fractions in it is a tariff.
    registers = [
        name for name in tariffs(cells) if name not in columns.others and _has_fractions(cells[name])
    ]
    for name in cells.columns.difference([*columns.used, str(unfolded_load), *registers], sort=False):
        if name in columns.others:
            ignored[name] = "time"
        elif name in keys:
            ignored[name] = "series"
        elif reason := why_unusable(cells[name], choices):
            ignored[name] = reason
        elif unfolded_load and role_of(name) == "other" and cells[name].notna().any():
            # A day's total or peak, repeated on its intervals, would tell the morning about the evening.
            ignored[name] = "one value a day"
    return ignored


def _has_fractions(column: pd.Series) -> bool:
    return bool(filled_sample(column, 200).astype(str).str.fullmatch(r"\d*[.,]\d*[1-9]0*").any())


def require_aligned(table: Table, cells: pd.DataFrame, findings: Findings) -> None:
    """Numbers beyond the last heading mean that an unquoted comma has split a value."""
    for name in table.cells.columns[table.header_width or table.cells.shape[1] :]:
        if name in cells and looks_numeric(cells[name]):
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


def _time_order(instants: np.ndarray, rows: pd.Index, findings: Findings) -> np.ndarray:
    """A stable order, so that the passes of a repeated hour stay as the file has them."""
    moves = np.diff(instants)
    order = np.arange(len(instants))
    if (moves < 0).sum() > 2 * (moves > 0).sum():
        findings.note("The rows come newest first, and are turned round.")
        order, moves = order[::-1], -moves[::-1]
    findings.repair("out of order", rows.to_numpy()[order][1:][moves <= -3600], "sorted by time")
    return order[np.argsort(instants[order], kind="stable")]


def _without_codes(loads: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    """Blanks -9999 and its kin in load that has so far not been negative."""
    values = loads.to_numpy(float)
    is_code = np.isin(values, NO_VALUE_CODES)
    is_code &= ~np.logical_or.accumulate((values < 0) & ~is_code)
    if not is_code.any():
        return loads
    detail = f"{values[is_code][0]:g} stands for no value; left blank"
    findings.repair("missing-value code", loads.index.to_numpy()[is_code.any(axis=1)], detail)
    return loads.mask(is_code)


def with_closed_ends(times: Times, step: int) -> Times:
    """Stamps such as 00:59 and 00:59:59 end their interval, one tick before a multiple of `step`."""
    for tick in (1, 60):
        if np.mean(is_early := times.wall % step == step - tick) > 0.9:
            return replace(times, wall=times.wall + tick * is_early, side="end")
    return times
