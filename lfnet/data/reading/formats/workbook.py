"""Tables in the sheets of a workbook."""

import io
import re
import zipfile
from datetime import date, datetime, time, timedelta
from typing import Any

import pandas as pd

from lfnet.data.reading.choices import Choices
from lfnet.data.reading.columns.names import find_name, unique_names
from lfnet.data.reading.formats.table import NoTableError, Table
from lfnet.data.reading.layout.header import SAMPLE_ROWS, find_layout
from lfnet.data.reading.layout.wide import day_columns
from lfnet.data.reading.limits import require_table_within
from lfnet.errors import LfnetError, unknown

MAGIC = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_workbook(content: bytes, name: str, choices: Choices) -> list[Table]:
    """The chosen sheet, or else every sheet that holds a table."""
    from python_calamine import CalamineError, CalamineWorkbook

    _require_small_sheets(content, name)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = _wanted(book.sheet_names, choices)
        tables = [_table(book.get_sheet_by_name(sheet), name) for sheet in sheets]
    except (CalamineError, OverflowError) as error:
        raise LfnetError(
            f"Cannot read {name}: it is damaged or encrypted ({error}). Save it again."
        ) from error
    if not any(tables):
        raise NoTableError(name if choices.sheet is None else f"Sheet {sheets[0]!r} of {name}")
    return [table for table in tables if table]


def _require_small_sheets(content: bytes, name: str) -> None:
    """A sheet is unpacked as a full rectangle, so one far cell could take all memory."""
    if not content.startswith(MAGIC[0]):
        return
    archive = zipfile.ZipFile(io.BytesIO(content))
    for member in archive.namelist():
        if re.fullmatch(r"xl/worksheets/[^/]+\.xml", member):
            try:
                sheet = archive.read(member)
            except Exception as error:
                raise LfnetError(f"Cannot read {name}: it is damaged. Save it again.") from error
            require_table_within(*_extent(sheet), name)


def _extent(sheet: bytes) -> tuple[int, int]:
    """The last row and the last column that hold a value, from references such as r="AB12" in the XML."""
    letters = set(re.findall(rb' r="([A-Z]{2,3})\d+"[^>/]*>', sheet)) or {b"Z"}
    columns = max(sum((c - 64) * 26**p for p, c in enumerate(word[::-1])) for word in letters)
    last_cell = sheet[sheet.rfind(b"<c ", 0, sheet.rfind(b"</c>")) :][:200]
    row = re.search(rb' r="[A-Z]+(\d+)"', last_cell)
    return (int(row[1]) if row else 0), columns


def _wanted(sheets: list[str], choices: Choices) -> list[str]:
    if choices.sheet is None:
        hinted = find_name(choices.hints.get("sheet"), sheets)
        return [hinted] if hinted else sheets
    if found := find_name(choices.sheet, sheets):
        return [found]
    if choices.sheet.isdecimal() and int(choices.sheet) < len(sheets):
        return [sheets[int(choices.sheet)]]
    raise unknown("data.sheet", choices.sheet, sheets)


def _table(sheet: Any, name: str) -> Table | None:
    require_table_within(sheet.height, sheet.width, name)
    rows = [[plain_cell(cell) for cell in row] for row in sheet.to_python()]
    sample = [[_text(cell) for cell in row] for row in rows[:SAMPLE_ROWS]]
    if len(rows) <= SAMPLE_ROWS and (turned := day_columns(sample)) is not None:
        return Table(name, turned, sheet=sheet.name)
    layout = find_layout(sample)
    if layout is None:
        return None
    cells = pd.DataFrame(rows[layout.first_row :], dtype=object).infer_objects()
    cells.index += sheet.start[0] + layout.first_row + 1
    cells.columns = pd.Index(unique_names(layout.names, cells.shape[1]))
    return Table(name, cells, sheet=sheet.name, preamble=layout.preamble)


def plain_cell(cell: Any) -> Any:
    """Numbers stay numbers, and times become text like those that were typed."""
    if isinstance(cell, float | int):
        return cell
    if isinstance(cell, date) and cell.year <= 1900:
        # A time of 24:00 is stored as the first day of the spreadsheet's calendar.
        clock = cell.time() if isinstance(cell, datetime) else time()
        return plain_cell(clock) if clock != time() or cell.day == 30 else "24:00:00"
    if isinstance(cell, time):
        cell = datetime.combine(date.min, cell) - datetime.min
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(cell) or None


def _text(cell: Any) -> str:
    return "" if cell is None else str(cell).removesuffix(".0" if isinstance(cell, float) else "")
