"""Tables in the sheets of a workbook."""

import io
import re
import zipfile
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from typing import Any, TypeAlias

import pandas as pd

from lfnet.data.reading.choices import Choices
from lfnet.data.reading.columns.names import find_name, unique_names
from lfnet.data.reading.findings import Findings
from lfnet.data.reading.formats.nem12 import is_nem, read_nem12
from lfnet.data.reading.formats.table import NoTableError, Table
from lfnet.data.reading.layout.header import SAMPLE_ROWS, find_layout
from lfnet.data.reading.layout.wide import day_columns
from lfnet.data.reading.limits import require_table_within
from lfnet.errors import LfnetError, unknown

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_BARE_RECORDS = re.compile(rb"\x09[\x00\x02\x04\x08][\x04\x06\x08\x10]\x00")  # Excel 2 to 4 have no container

Sheet: TypeAlias = tuple[str, int, list[list[Any]]]  # its name, the empty rows above its cells, and those


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _COMPOUND)) or bool(_BARE_RECORDS.match(content))


def read_workbook(content: bytes, name: str, choices: Choices, findings: Findings) -> list[Table]:
    """The chosen sheet, or else every sheet that holds a table."""
    opened = _old_sheets if _BARE_RECORDS.match(content) else _sheets
    try:
        sheets = list(opened(content, name, choices))
    except BaseException as error:
        # On damage the libraries raise whatever they run into, and a panic in Rust is not even an Exception.
        is_damage = isinstance(error, Exception) or type(error).__name__ == "PanicException"
        if isinstance(error, LfnetError | ImportError) or not is_damage:
            raise
        cause = " ".join(str(error).split())[:100]
        raise LfnetError(
            f"Cannot read {name}: it is damaged or encrypted ({cause}). Save it again."
        ) from error
    tables = [table for sheet in sheets if (table := _table(sheet, name, choices, findings))]
    if not tables:
        raise NoTableError(name if choices.sheet is None else f"Sheet {sheets[0][0]!r} of {name}")
    return tables


def _sheets(content: bytes, name: str, choices: Choices) -> Iterator[Sheet]:
    from python_calamine import CalamineWorkbook

    _require_small_sheets(content, name)
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    for sheet in map(book.get_sheet_by_name, wanted_sheets(book.sheet_names, choices)):
        require_table_within(sheet.height, sheet.width, name)
        rows = [[plain_cell(cell) for cell in row] for row in sheet.to_python()]
        yield sheet.name, sheet.start[0] if sheet.start else 0, rows


def _old_sheets(content: bytes, name: str, choices: Choices) -> Iterator[Sheet]:
    import xlrd

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return timedelta(cell.value) if cell.value <= 1 else moment
        return "" if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    book = xlrd.open_workbook(
        file_contents=content, logfile=io.StringIO(), encoding_override=choices.encoding, ragged_rows=True
    )
    for sheet in map(book.sheet_by_name, wanted_sheets(book.sheet_names(), choices)):
        require_table_within(sheet.nrows, sheet.ncols, name)
        rows = [[plain_cell(value(cell)) for cell in row] for row in sheet.get_rows()]
        yield sheet.name, 0, [row + [None] * (sheet.ncols - len(row)) for row in rows]


def _require_small_sheets(content: bytes, name: str) -> None:
    """A sheet is unpacked as a full rectangle, so one far cell could take all memory."""
    if not content.startswith(_ZIP):
        return
    archive = zipfile.ZipFile(io.BytesIO(content))
    for member in archive.namelist():
        if re.fullmatch(r"xl/worksheets/[^/]+\.xml", member):
            require_table_within(*_extent(archive.read(member)), name)


def _extent(sheet: bytes) -> tuple[int, int]:
    """The last row and the last column that hold a value, from references such as r="AB12" in the XML."""
    letters = set(re.findall(rb' r="([A-Z]{2,3})\d+"[^>/]*>', sheet)) or {b"Z"}
    columns = max(sum((c - 64) * 26**p for p, c in enumerate(word[::-1])) for word in letters)
    last_cell = sheet[sheet.rfind(b"<c ", 0, sheet.rfind(b"</c>")) :][:200]
    row = re.search(rb' r="[A-Z]+(\d+)"', last_cell)
    return (int(row[1]) if row else 0), columns


def wanted_sheets(sheets: list[str], choices: Choices) -> list[str]:
    if choices.sheet is None:
        hinted = find_name(choices.hints.get("sheet"), sheets)
        return [hinted] if hinted else sheets
    if found := find_name(choices.sheet, sheets):
        return [found]
    if choices.sheet.isdecimal() and int(choices.sheet) < len(sheets):
        return [sheets[int(choices.sheet)]]
    raise unknown("data.sheet", choices.sheet, sheets)


def _table(sheet: Sheet, name: str, choices: Choices, findings: Findings) -> Table | None:
    title, above, rows = sheet
    sample = [[_text(cell) for cell in row] for row in rows[:SAMPLE_ROWS]]
    if is_nem(sample[:20]):
        return read_nem12([[]] * above + [[_text(cell) for cell in row] for row in rows], name, findings)
    if len(rows) <= SAMPLE_ROWS and (turned := day_columns(sample)) is not None:
        return Table(name, turned, sheet=title)
    layout = find_layout(sample, choices)
    if layout is None:
        return None
    cells = pd.DataFrame(rows[layout.first_row :], dtype=object).infer_objects()
    cells.index += above + layout.first_row + 1
    cells.columns = pd.Index(unique_names(layout.names, cells.shape[1]))
    return Table(name, cells, sheet=title, preamble=layout.preamble)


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
