"""From any source to one table: each file by its content, then files and sheets end to end."""

import io
import os
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from lfnet.data.reading.choices import Choices
from lfnet.data.reading.columns.names import find_name, unique_names
from lfnet.data.reading.columns.vocabulary import is_time_name, load_rank
from lfnet.data.reading.findings import ROWS_PER_FILE, Findings, listing
from lfnet.data.reading.formats import workbook
from lfnet.data.reading.formats.decoding import decoded
from lfnet.data.reading.formats.delimited import read_delimited
from lfnet.data.reading.formats.sources import contents_of, paths_of
from lfnet.data.reading.formats.table import NoTableError, Table
from lfnet.data.reading.limits import require_table_within
from lfnet.data.reading.time.stamp_forms import is_date
from lfnet.data.roles import role_of
from lfnet.errors import LfnetError

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame | pd.Series


def gather(source: Source, choices: Choices, findings: Findings, without: Source | None = None) -> Table:
    """`without` is a file to pass over in a folder: the weather that lies beside the load."""
    if isinstance(source, pd.DataFrame | pd.Series):
        return replace(_from_frame(source, "the frame"), is_frame=True)
    if not isinstance(source, str | os.PathLike):
        raise LfnetError(f"Give a path or a pandas frame to read, not a {type(source).__name__}.")
    paths = paths_of(source)
    if len(paths) > 1 and isinstance(without, str | os.PathLike):
        paths = [path for path in paths if path.resolve() != Path(without).resolve()]
    tables: list[Table] = []
    failures = []
    for name, content in contents_of(paths):
        try:
            tables += _tables_in(content, name, choices, findings)
        except NoTableError as failure:
            failures.append((name, failure))
    if not tables:
        raise failures[0][1] if failures else NoTableError(str(source), "is empty")
    if failures:
        findings.note(f"Passed over, as they hold no table: {listing(name for name, _ in failures)}.")
    return _joined(tables, findings)


def _tables_in(content: bytes, name: str, choices: Choices, findings: Findings) -> list[Table]:
    if content.startswith(workbook.MAGIC):
        return _load_sheets(workbook.read_workbook(content, name, choices), choices, findings)
    if content.startswith(b"PAR1"):
        return [_from_parquet(content, name)]
    return [read_delimited(decoded(content, name, choices, findings), name, choices)]


def _from_parquet(content: bytes, name: str) -> Table:
    try:
        import pyarrow as pa
        from pyarrow import parquet
    except ImportError:
        install = 'an extra. Run pip install ".[parquet]" in the checkout.'
        raise LfnetError(f"{name} is Parquet, which needs {install}") from None
    try:
        file = parquet.ParquetFile(io.BytesIO(content))
        require_table_within(file.metadata.num_rows, file.metadata.num_columns, name)
        return _from_frame(file.read().to_pandas(), name)
    except LfnetError:
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError) as error:
        raise LfnetError(f"Cannot read {name}: it is damaged. Export it again.") from error


def _from_frame(source: pd.DataFrame | pd.Series, name: str) -> Table:
    frame = source.to_frame("load" if source.name is None else source.name) if source.ndim == 1 else source
    if frame.empty:
        raise NoTableError(name.capitalize() if name == "the frame" else name, "is empty")
    require_table_within(len(frame), frame.shape[1], name)
    index = frame.index.to_timestamp() if isinstance(frame.index, pd.PeriodIndex) else frame.index
    if isinstance(index, pd.DatetimeIndex) and index.name is None:
        index = index.rename("timestamp")
    if index.names != [None] or not pd.api.types.is_numeric_dtype(index):
        frame = frame.set_axis(index).reset_index(allow_duplicates=True)
    names = [" ".join(map(str, c)) if isinstance(c, tuple) else str(c) for c in frame.columns]
    cells = frame.set_axis(unique_names([name.strip() for name in names]), axis=1)
    for column, kind in cells.dtypes.items():
        if isinstance(kind, pd.CategoricalDtype):
            cells[column] = cells[column].astype(object).infer_objects()
        elif isinstance(kind, pd.PeriodDtype):
            cells[column] = cells[column].dt.to_timestamp()
        elif pd.api.types.is_timedelta64_dtype(kind):
            cells[column] = cells[column].map(workbook.plain_cell, na_action="ignore")
        elif pd.api.types.is_object_dtype(kind) and not all(map(pd.api.types.is_scalar, cells[column])):
            cells[column] = cells[column].astype(str)
    cells = cells.set_axis(pd.RangeIndex(1, len(cells) + 1))
    return Table(name, cells, is_typed=True)


def _load_sheets(sheets: list[Table], choices: Choices, findings: Findings) -> list[Table]:
    """The one sheet with the load, or all those that continue each other in time."""

    def promise(table: Table) -> tuple[bool, bool, bool, bool]:
        names = [name for name in table.cells if not is_time_name(name) and role_of(name) == "other"]
        has_target = any(find_name(name, table.cells) for name in (choices.target, *choices.targets))
        is_large = len(table.cells) > 0.05 * max(len(sheet.cells) for sheet in sheets)
        ranks = [load_rank(name) for name in names]
        is_excluded = load_rank(str(table.sheet)) < 0 and not is_time_name(str(table.sheet))
        is_load = max(ranks, default=-1) > 0 or len(names) >= 24
        return has_target, is_large and max(ranks, default=-1) >= 0, not is_excluded, is_load

    best = max(map(promise, sheets))
    chosen = [table for table in sheets if promise(table) == best]
    alike = [table for table in sheets if list(table.cells) == list(chosen[0].cells)]
    first_rows = {_first_time(table) for table in alike}
    if len(first_rows) == len(alike) >= len(chosen) and {t.sheet for t in chosen} <= {t.sheet for t in alike}:
        chosen = alike
    elif len(chosen) > 1:
        raise LfnetError(
            f"Several sheets of {sheets[0].name} may hold the load: {listing(t.sheet for t in chosen)}. "
            "Pick one with data.sheet (--sheet)."
        )
    if len(chosen) == 1 and (len(sheets) > 1 or choices.sheet or "sheet" in choices.hints):
        findings.resolved["sheet"] = chosen[0].sheet
    if len(sheets) > 1:
        findings.note(f"Sheets read: {listing(t.sheet for t in chosen)}; data.sheet picks another.")
    return chosen


def _first_time(table: Table) -> tuple[str, ...]:
    row = table.cells.iloc[0]
    return tuple(str(cell)[:10] for name, cell in row.items() if is_time_name(name) or is_date(str(cell)))


def _joined(tables: list[Table], findings: Findings) -> Table:
    first = tables[0]
    findings.files = [table.name + (f" [{table.sheet}]" if table.sheet else "") for table in tables]
    if len(tables) == 1:
        return first
    known = list(first.cells)
    parts = []
    for position, table in enumerate(tables):
        names = [find_name(name, known) or name for name in table.cells]
        if names[1:] == known[1:] and is_time_name(names[0]):
            names = known  # the time column was renamed between exports
        if len(set(names) & set(known)) < 2 or len(set(names)) < len(names):
            raise LfnetError(
                f"{table.name} has other columns ({listing(names, 8)}) than {first.name} "
                f"({listing(known, 8)}). Pick the files with a pattern such as load_*.csv."
            )
        if set(names) != set(known):
            findings.note(f"Not all files have the columns {listing(sorted(set(names) ^ set(known)))}.")
        rows = np.asarray(table.cells.index) + position * ROWS_PER_FILE
        parts.append(table.cells.set_axis(names, axis=1).set_axis(rows))
    require_table_within(sum(map(len, parts)), len({name for part in parts for name in part}), "The files")
    is_uniform = all(list(part) == known for part in parts)
    width = first.header_width if is_uniform else None
    return Table(first.name, pd.concat(parts), first.separator, width, preamble=first.preamble)
