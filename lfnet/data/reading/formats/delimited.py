"""Tables in text, with any usual separator."""

import csv
import io
import re
import warnings
from collections.abc import Iterator

import pandas as pd

from lfnet.data.reading.choices import Choices
from lfnet.data.reading.columns.names import find_name, unique_names
from lfnet.data.reading.columns.numbers import is_number
from lfnet.data.reading.columns.vocabulary import is_identifier, is_time_name
from lfnet.data.reading.findings import Findings
from lfnet.data.reading.formats.nem12 import is_nem, read_nem12
from lfnet.data.reading.formats.table import NoTableError, Table
from lfnet.data.reading.layout.header import SAMPLE_ROWS, Layout, find_layout
from lfnet.data.reading.layout.wide import day_columns
from lfnet.data.reading.limits import require_table_within, require_within
from lfnet.data.reading.time.stamp_forms import is_date
from lfnet.errors import LfnetError

_DELIMITERS = ("\t", ";", "|", ",", "，")
_SEPARATORS = (*_DELIMITERS, " ")  # spaces only where no delimiter gives a table
_QUOTED_LINES = re.compile(r'(?:"(?:[^"\n]|"")+"\n){20}')
_BARE_STAMP = re.compile(r'(?<!\S)\d[-/.\d]{7,9} \d\d?:\d\d[^\s"]*(?!\S)')
_BLANK = ["", "-", "N/A", "NA", "n/a", "n/e", "NaN", "nan", "null", "NULL", "?"]
# pandas 2 misses the last bit of long numbers unless it is asked, and pandas 3.1 warns if it is.
_EXACT = {"float_precision": "round_trip"} if pd.__version__.startswith("2.") else {}


def read_delimited(text: str, name: str, choices: Choices, findings: Findings) -> Table:
    if not text or text.isspace():
        raise NoTableError(name, "is empty")
    if _QUOTED_LINES.match(text):  # a spreadsheet that opened the file as one column saves it so
        text = re.sub(r'(?m)^"|"$', "", text).replace('""', '"')
    line_count = text.count("\n") + 1
    require_within("rows", line_count, name)
    lines = _first_lines(text)
    for separator in _DELIMITERS:
        require_within("columns", text.count(separator, 0, max(text.find("\n"), 0) or None) / 2, name)
    for separator in _DELIMITERS:
        if is_nem(_records("\n".join(lines[:20]), separator)):
            return read_nem12(_records(text, separator), name, findings)
    if line_count <= SAMPLE_ROWS:
        for separator in _DELIMITERS:
            if (turned := day_columns(_split(text.split("\n"), separator)[0])) is not None:
                return Table(name, turned, separator)
    separator, rows, starts, layout = _dialect(lines, name, choices)
    if separator == " " and not _lacks_clock_heading(layout, rows):
        # Between spaces, a bare stamp falls into two cells, though it has one heading.
        quoted = _first_lines(_BARE_STAMP.sub(r'"\g<0>"', "\n".join([*lines, ""])))
        other = find_layout((split := _split(quoted, " "))[0])
        if other and len(other.names) == other.width and other.agreement > layout.agreement:
            text, lines, (rows, starts), layout = _BARE_STAMP.sub(r'"\g<0>"', text), quoted, split, other
    width = max(len(layout.names), *map(len, rows[layout.first_row :]))
    require_table_within(line_count, width, name)

    # pandas takes 1.234 for a decimal, which only a comma as separator makes safe.
    may_group = choices.decimal == "comma" or separator != ","
    body, first_line = rows[layout.first_row :], starts[layout.first_row]
    as_text = [column for column in range(width) if may_group and not _shows_point(body, column, choices)]
    labels = _label_columns(layout.names, body, choices) if separator != " " else []
    content = text[sum(len(line) + 1 for line in lines[:first_line]) :]
    cells = _parsed(content, separator, width, as_text, labels, name)
    cells.index += first_line + 1
    names = layout.names
    if separator == " " and _lacks_clock_heading(layout, rows):
        names = [names[0], "time of day", *names[1:]]
    cells.columns = pd.Index(unique_names(names, cells.shape[1]))
    return Table(name, cells, separator, len(names) or None, preamble=layout.preamble)


def _first_lines(text: str) -> list[str]:
    lines = text[: 2**21].split("\n", SAMPLE_ROWS)
    return lines[:-1] if len(lines) > SAMPLE_ROWS or len(text) > 2**21 else lines


def _records(text: str, separator: str) -> Iterator[list[str]]:
    """One for each line, of a format whose cells that matter hold no separator."""
    return (line.replace('"', "").split(separator) for line in text.split("\n"))


def _lacks_clock_heading(layout: Layout, rows: list[list[str]]) -> bool:
    return len(layout.names) == layout.width - 1 and ":" in rows[layout.first_row][1]


def _dialect(lines: list[str], name: str, choices: Choices) -> tuple[str, list[list[str]], list[int], Layout]:
    found: list[tuple[tuple[bool, float], tuple[str, list[list[str]], list[int], Layout]]] = []
    for separator in _SEPARATORS:
        if sum(separator in line for line in lines) < min(len(lines) // 4 + 1, 20):
            continue
        if separator == " " and found:
            break
        rows, starts = _split(lines, separator)
        require_within("columns", max(map(len, rows), default=0), name)
        if layout := find_layout(rows, choices):
            # A wrong separator leaves cells that are neither numbers nor dates.
            data = [cell for row in rows[layout.first_row :][:10] for cell in row[:60] if cell]
            clean = sum(is_number(cell) or is_date(cell) for cell in data) / len(data)
            found.append(((bool(layout.names), round(clean, 1)), (separator, rows, starts, layout)))
    if not found:
        raise NoTableError(name)
    return max(found, key=lambda entry: entry[0])[1]


def _split(lines: list[str], separator: str) -> tuple[list[list[str]], list[int]]:
    """The rows, and the line on which each starts."""
    if separator == " ":
        lines = [line.strip().replace("\t", " ") for line in lines]
    # A quotation mark that no line nearby closes belongs to a title, and must not swallow the rest.
    odd = [position for position, line in enumerate(lines) if line.count('"') % 2]
    stray = {position for position in odd if sum(abs(other - position) < 8 for other in odd) == 1}
    texts = (line.replace('"', "") if position in stray else line for position, line in enumerate(lines))
    reader = csv.reader((f"{text}\n" for text in texts), delimiter=separator, skipinitialspace=True)
    rows, starts = [], [0]
    try:
        for row in reader:
            rows.append(row)
            starts.append(reader.line_num)
    except csv.Error:
        pass  # an endless cell: the rows before it are sample enough
    return rows, starts


def _shows_point(rows: list[list[str]], column: int, choices: Choices) -> bool:
    cells = (row[column] for row in rows if len(row) > column)
    is_plain = any(re.fullmatch(r"-?\d+\.(\d\d?|\d{4,})", cell) for cell in cells)
    return is_plain and choices.decimal != "comma"


def _label_columns(names: list[str], rows: list[list[str]], choices: Choices) -> list[int]:
    """Those that may name series, where 007 is no number and NA is no blank."""
    asked = [choices.series, *choices.hints.get("series_columns", [])]
    found = []
    for column, name in enumerate(names):
        cells = [row[column] for row in rows if len(row) > column and row[column]]
        is_padded = any(re.fullmatch(r"0\d+", cell) for cell in cells)
        is_named = is_identifier(name) or any(find_name(word, [name]) for word in asked)
        is_label = is_padded or not all(map(is_number, cells)) or len(set(cells)) < len(cells)
        if name and not is_time_name(name) and ((is_named and is_label) or (is_padded and choices.series)):
            found.append(column)
    return found


def _parsed(
    text: str, separator: str, width: int, as_text: list[int], labels: list[int], name: str
) -> pd.DataFrame:
    if separator == "，":  # pandas' fast parser takes a separator of one byte only
        text, separator = text.replace("，", ","), ","
    content = text.encode(errors="replace")
    for _ in range(10):
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", pd.errors.DtypeWarning)
                return pd.read_csv(
                    io.BytesIO(content),
                    sep=r"\s+" if separator == " " else separator,
                    names=range(width),
                    dtype=dict.fromkeys([*as_text, *labels], object),
                    na_values={c: [""] if c in labels else _BLANK for c in range(width)},
                    keep_default_na=False,
                    skip_blank_lines=False,
                    skipinitialspace=True,
                    **_EXACT,
                )
        except (pd.errors.ParserError, OverflowError) as error:
            wider = re.search(r"saw (\d+)", str(error))
            if not wider:
                cause = "a quotation mark is never closed" if "EOF inside" in str(error) else "it is damaged"
                raise LfnetError(f"Cannot read {name}: {cause}. Mend it, or export it again.") from error
            width = int(wider[1])
            require_table_within(content.count(b"\n"), width, name)
    raise LfnetError(f"The rows of {name} have ever more cells. Export it again as one table.")
