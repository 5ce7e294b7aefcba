"""From JSON to the one table that is meant, of all that it holds."""

import json
import re
from collections import Counter, defaultdict
from dataclasses import replace
from typing import Any

import pandas as pd

from lfnet.data.reading.choices import DAY, Choices
from lfnet.data.reading.columns.names import find_name, unique_names
from lfnet.data.reading.columns.numbers import is_number
from lfnet.data.reading.columns.vocabulary import is_bookkeeping, is_identifier, load_rank, time_part
from lfnet.data.reading.findings import Findings, listing
from lfnet.data.reading.formats.documents import json_tree
from lfnet.data.reading.formats.json_shapes import Part, Row, is_stamp, names_time, parts_in
from lfnet.data.reading.formats.table import NoTableError, Table
from lfnet.data.reading.formats.workbook import wanted_sheets
from lfnet.data.reading.limits import require_table_within
from lfnet.data.reading.time.stamp_forms import is_date
from lfnet.data.reading.time.zones import as_index


def read_json(text: str, name: str, choices: Choices, findings: Findings) -> Table:
    """Each table is a sheet, named by the keys that lead to it."""
    found = _alike(list(parts_in(json_tree(text, name, findings))))
    merged = {sheet: _merged(parts, name) for sheet, parts in found.items()}
    tables = {
        sheet: part for sheet, part in merged.items() if len(part.rows) > 1 and _is_table(_sample(part.rows))
    }
    # A list within each record, such as of weather codes, borrows the record's time and is no rival to it.
    tables = {
        sheet: part for sheet, part in tables.items() if _times(_sample(found[sheet][0].rows))
    } or tables
    if not tables:
        raise NoTableError(name, "is JSON without records that have a time and a number")

    def promise(sheet: str) -> tuple[bool, bool, bool, int]:
        rows, own = tables[sheet].rows, _sample(found[sheet][0].rows)
        has_target = any(find_name(target, _sample(rows)) for target in (choices.target, *choices.targets))
        is_large = len(rows) > max(len(table.rows) for table in tables.values()) / 2
        is_load = max(map(load_rank, [sheet, *own])) > 0 and load_rank(sheet) >= 0
        return has_target, is_large, is_load, len(rows)

    sheet = max(wanted_sheets(list(tables), choices), key=promise)
    if len(tables) > 1:
        findings.resolved["sheet"] = sheet
        others = listing(other for other in tables if other != sheet)
        findings.note(f"Records read: {sheet!r}; data.sheet picks another: {others}.")
    rows, beside = tables[sheet].rows, tables[sheet].beside
    keys = list(dict.fromkeys(key for row in rows for key in row))
    require_table_within(len(rows), len(keys), name)
    columns = [[None if (cell := row.get(key)) == "" else cell for row in rows] for key in keys]
    sample = _sample(rows)
    names = unique_names(
        ["value" if key == "data" and _is_number(sample.get(key)) else key.strip() for key in keys]
    )
    cells = pd.DataFrame(dict(zip(names, columns, strict=True)), pd.RangeIndex(1, len(rows) + 1))
    return Table(name, _with_utc_twin(cells), preamble=_preamble(beside))


def _preamble(beside: Row) -> tuple[tuple[str, ...], ...]:
    """A row of keys, as short as tells them apart, and one of values."""
    short = [key.rpartition(".")[2] for key in beside]
    counts = Counter(short)
    keys = tuple(last if counts[last] == 1 else key for last, key in zip(short, beside, strict=True))
    values = tuple(cell if isinstance(cell, str) else json.dumps(cell) for cell in beside.values())
    return (keys, values) if beside else ()


def _with_utc_twin(cells: pd.DataFrame) -> pd.DataFrame:
    """An epoch beside a written time tells its clock, which may be local or UTC without saying so."""
    if not any(is_date(str(cell)) for cell in cells.iloc[0]):
        return cells
    for key, column in cells.select_dtypes("number").items():
        is_epoch = column.between(3e8, 4.2e9).all() and 0 < column.diff().abs().median() < DAY / 2
        if is_epoch and names_time(key) and not is_bookkeeping(key):
            twin = cells.assign(**{key: as_index(column.to_numpy())})
            return twin.set_axis(unique_names([f"{n} (UTC)" if n == key else n for n in cells]), axis=1)
    return cells


def _alike(parts: list[Part]) -> dict[str, list[Part]]:
    """Parts that continue each other: under the same keys, or with the same columns under one other key."""
    at_path = defaultdict(list)
    for part in parts:
        at_path[part.path].append(part)
    kinds = defaultdict(list)
    for path, same in at_path.items():
        paces = re.findall(r"(?i)minutely|hourly|daily|weekly|monthly", " ".join(path))  # are not series
        kinds[len(path), frozenset(_sample(same[0].rows)), *paces].append(path)
    sheets: dict[str, list[Part]] = {}
    for paths in kinds.values():
        levels = [level for level, keys in enumerate(zip(*paths, strict=True)) if len(set(keys)) > 1]
        for path in paths:
            if len(levels) == 1:
                sheet, same = (
                    paths[0],
                    [replace(p, beside=p.beside | {"name": path[levels[0]]}) for p in at_path[path]],
                )
            else:
                sheet, same = path, at_path[path]
            sheets.setdefault(".".join(sheet) or "top", []).extend(same)
    return sheets


def _merged(parts: list[Part], name: str) -> Part:
    """What tells the parts apart, such as a meter or a day, joins their rows. The rest stays beside them."""
    first, own = parts[0].beside, _sample([row for part in parts[:20] for row in part.rows[:20]])
    shared = {key: cell for key, cell in first.items() if all(key in part.beside for part in parts)}
    constant = {key: cell for key, cell in shared.items() if all(p.beside[key] == cell for p in parts)}
    is_dated = any(map(is_stamp, own.values()))
    # A number beside a day's records is its total or peak, which would tell the morning about the evening.
    carried = {
        key: f"outer {key}" if key in own else key
        for key, cell in shared.items()
        if (key not in constant or (not is_dated and (is_stamp(cell) or time_part(key))))
        and (not _is_number(cell) or is_identifier(key) or names_time(key))
    }
    require_table_within(sum(len(part.rows) for part in parts), len(own) + len(carried), name)
    rows = []
    for part in parts:
        outer = {label: part.beside[key] for key, label in carried.items()}
        rows += [row | outer for row in part.rows] if outer else part.rows
    return Part(parts[0].path, rows, constant)


def _sample(rows: list[Row]) -> Row:
    """A value of each column, from rows all over the table."""
    some = rows[:: len(rows) // 50 + 1]
    blank = {key: None for row in some for key in row}
    return blank | {key: cell for row in some for key, cell in row.items() if cell not in (None, "")}


def _is_number(cell: Any) -> bool:
    return is_number(str(cell))


def _times(sample: Row) -> set[str]:
    return {
        key for key, cell in sample.items() if is_stamp(cell) or (names_time(key) and str(cell)[:1].isdigit())
    }


def _is_table(sample: Row) -> bool:
    values = [key for key, cell in sample.items() if _is_number(cell) and not is_identifier(key)]
    return any(_times(sample) - {key} for key in values)
