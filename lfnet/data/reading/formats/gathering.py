"""From any source to one table: each file by its content, then files and sheets end to end."""

import os
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from lfnet.data.reading.choices import Choices
from lfnet.data.reading.columns.names import find_name
from lfnet.data.reading.columns.vocabulary import is_time_name, load_rank
from lfnet.data.reading.findings import ROWS_PER_FILE, Findings, listing
from lfnet.data.reading.formats import workbook
from lfnet.data.reading.formats.channels import chosen_channels
from lfnet.data.reading.formats.decoding import decoded
from lfnet.data.reading.formats.delimited import read_delimited
from lfnet.data.reading.formats.documents import is_json, is_xml, xml_tree
from lfnet.data.reading.formats.frames import AnyFrame, as_pandas, read_frame, read_parquet
from lfnet.data.reading.formats.green_button import read_green_button
from lfnet.data.reading.formats.json_tables import read_json
from lfnet.data.reading.formats.market_document import read_market_document
from lfnet.data.reading.formats.sources import contents_of, paths_of
from lfnet.data.reading.formats.table import NoTableError, Table
from lfnet.data.reading.limits import require_table_within
from lfnet.data.reading.time.stamp_forms import is_date
from lfnet.data.roles import role_of
from lfnet.errors import LfnetError

Source: TypeAlias = str | os.PathLike[str] | AnyFrame


def gather(source: Source, choices: Choices, findings: Findings, without: Source | None = None) -> Table:
    """`without` is a file to pass over in a folder: the weather that lies beside the load."""
    source = as_pandas(source)
    if isinstance(source, pd.DataFrame | pd.Series):
        return replace(read_frame(source, "the frame"), is_frame=True)
    if not isinstance(source, str | os.PathLike):
        raise LfnetError(
            f"Give a path, or a pandas, Polars or Arrow table to read, not a {type(source).__name__}."
        )
    paths = paths_of(source)
    if len(paths) > 1 and isinstance(without, str | os.PathLike):
        paths = [path for path in paths if path.resolve() != Path(without).resolve()]
    tables: list[Table] = []
    documents: list[tuple[str, str]] = []
    failures: list[tuple[str, NoTableError]] = []
    for name, content in contents_of(paths):
        try:
            if workbook.is_workbook(content):
                tables += _load_sheets(
                    workbook.read_workbook(content, name, choices, findings), choices, findings
                )
            elif content.startswith(b"PAR1"):
                tables.append(read_parquet(content, name))
            elif is_json(text := decoded(content, name, choices, findings)) or is_xml(text):
                documents.append((name, text))
            else:
                tables.append(read_delimited(text, name, choices, findings))
        except NoTableError as failure:
            failures.append((name, failure))
    # Beside tables, such documents describe the data or repeat it.
    if tables and documents:
        findings.note(
            f"JSON and XML beside tables are passed over: {listing(name for name, _ in documents)}."
        )
    for name, text in [] if tables else documents:
        try:
            tables.append(
                read_json(text, name, choices, findings) if is_json(text) else _read_xml(text, name)
            )
        except NoTableError as failure:
            failures.append((name, failure))
    if not tables:
        raise failures[0][1] if failures else NoTableError(str(source), "is empty")
    if failures:
        findings.note(f"Passed over, as they hold no table: {listing(name for name, _ in failures)}.")
    table = _joined(tables, findings)
    return chosen_channels(table, choices, findings) if table.has_channels else table


def _read_xml(text: str, name: str) -> Table:
    root = xml_tree(text, name)
    if root.find(".//IntervalReading") is not None:
        return read_green_button(root, name)
    if root.find(".//Period/Point") is not None:
        return read_market_document(root, name)
    if reason := " ".join(root.findtext("Reason/text", "").split()):
        raise NoTableError(name, f"holds no data, only the answer {reason[:200]!r}")
    raise NoTableError(
        name, "is XML without Green Button readings or ENTSO-E periods; save it as CSV or xlsx"
    )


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
        is_alike = len(set(names) & set(known)) > 1 and table.has_channels == first.has_channels
        if not is_alike or len(set(names)) < len(names):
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
    return replace(first, cells=pd.concat(parts), header_width=width, sheet=None, is_typed=False)
