"""Where the header and the data begin, among titles, notes and units."""

import re
from collections import Counter
from dataclasses import dataclass

from lfnet.data.reading.choices import Choices
from lfnet.data.reading.columns.numbers import MISSING, is_number
from lfnet.data.reading.columns.vocabulary import is_identifier, is_time_name, load_rank
from lfnet.data.reading.time.given_format import fits_format
from lfnet.data.reading.time.stamp_forms import is_date
from lfnet.data.roles import role_of, says

SAMPLE_ROWS = 300
_NUMERIC_TIME = re.compile(r"(19|20)\d\d(\.0)?|[2-7]\d{4}([.,]\d+)?|\d{8,19}(\.\d+)?|\d{2,3}(19|20)\d\d")
_CLOCK = re.compile(r"\d\d?:\d\d")
_SAYS_TIME = r"date|time|datum|zeit|fecha|\b(day|period|interval|start|end)\b|日期|时间"  # as in "Usage date"
_UNIT = re.compile(
    r"[\[(（].*[\])）]|(in )?万?[kmg]?(wh?|va|var)|[兆万千]+瓦时?"
    r"|(°|deg ?)?[cfk]|℃|%|mm|m/s|h?pa|-|units?:?|单位|\S{1,4}/\S{1,4}"
    r"|[ymdhs]{2,4}[-/.:][-/.:ymdhs ]+|utc|local|text|string|number|date(time)?|time(stamp)?|he",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Layout:
    names: list[str]  # as many as the header has cells; none without a header
    first_row: int
    width: int  # the usual number of filled cells in a row of data
    preamble: tuple[tuple[str, ...], ...] = ()  # the rows above the heading
    agreement: int = 0  # how well the names suit the cells below them


def find_layout(rows: list[list[str]], choices: Choices | None = None) -> Layout | None:
    """None if no column holds times with numbers beside them."""
    rows = [[re.sub(r"\s*\n\s*", " ", cell.strip()) for cell in row] for row in rows]
    if choices:  # times in the user's own format are dates like any other
        rows = [["2000-01-01" if fits_format(cell, choices) else cell for cell in row] for row in rows]
    dated = _dated_rows(rows)
    if dated is None:
        return None
    anchor, timed = dated
    body = _body_start(rows, timed, anchor)
    data = [rows[position] for position in sorted(timed) if position >= body]
    width = Counter(_filled(row) for row in data).most_common(1)[0][0]
    header = _header(rows, body, timed, anchor, width)
    if header is None:
        first = next(p for p in sorted(timed) if p == body or _filled(rows[p]) == width)
        if width == 2 and first == 1 and anchor == 0 and _is_sole_name(rows[0]):
            return Layout(["timestamp", *rows[0]], first, width)
        return Layout([], first, width, tuple(map(tuple, rows[:first])))
    first = min(position for position in timed if position > header)
    names = _with_row_names(_with_units(_names(rows, header), rows[header + 1 : first]), data)
    return Layout(names, first, width, tuple(map(tuple, rows[:header])), _agreement(names, data))


def _is_sole_name(row: list[str]) -> bool:
    """As R heads a single column beside its row names, and as opposed to a title."""
    return len(row) == 1 and " " not in row[0] and (load_rank(row[0]) > 0 or role_of(row[0]) != "other")


def _filled(row: list[str]) -> int:
    return sum(map(bool, row))


def _dated_rows(rows: list[list[str]]) -> tuple[int, set[int]] | None:
    """The column that most often holds a time, and the rows in which it does."""
    best: tuple[int, set[int]] | None = None
    best_count = 0.0
    for test, weight in ((is_date, 30), (_NUMERIC_TIME.fullmatch, 1)):
        for column in range(min(max(map(len, rows), default=0), 40)):
            timed = {p for p, row in enumerate(rows) if len(row) > max(column, 1) and test(row[column])}
            beside_numbers = sum(any(map(is_number, rows[p][:column] + rows[p][column + 1 :])) for p in timed)
            # Dates in a title are few, and seldom stand beside numbers.
            count = len(timed) * (weight if beside_numbers > 2 or len(timed) > len(rows) / 3 else 1)
            if count > 1.5 * best_count:
                best, best_count = (column, timed), count
        if best and len(best[1]) > len(rows) / 2:
            break
    return best


def _body_start(rows: list[list[str]], timed: set[int], anchor: int) -> int:
    """The start of the first long run of data. Rows of numbers with no date of their own continue a run."""
    runs: list[list[int]] = [[]]
    for position, row in enumerate(rows):
        continues = runs[-1] and not any(row[anchor : anchor + 1]) and any(map(is_number, row))
        if position in timed or (continues and not _is_counting(row)):
            runs[-1].append(position)
        elif any(row):
            runs.append([])
    longest = max(runs, key=len)
    return next((run for run in runs if len(run) >= 20), longest)[0]


def _is_counting(row: list[str]) -> bool:
    """Whether the row numbers the hours or periods of a day."""
    numbers = [float(cell) for cell in row if re.fullmatch(r"\d+(\.0)?", cell, re.ASCII)]
    return len(numbers) >= 23 and numbers[0] <= 100 and numbers == sorted(set(numbers))


def _header(rows: list[list[str]], body: int, timed: set[int], anchor: int, width: int) -> int | None:
    def is_heading(position: int) -> bool:
        row = rows[position]
        words = [cell for cell in row if cell and not is_number(cell) and not MISSING.fullmatch(cell)]
        is_corner_blank = len(row) > max(anchor, 1) and not row[anchor]
        enough = _filled(row) + is_corner_blank >= max(2, 0.6 * width)
        is_worded = len(words) > _filled(row) / 2 or _is_counting(row)
        return position not in timed and enough and is_worded and not any(map(is_date, row))

    headings = [position for position in range(body) if is_heading(position)]
    if not headings:
        # Meters may be named by their numbers.
        above = [p for p in range(body) if _filled(rows[p]) >= max(2, width) and p not in timed]
        return above[-1] if above and not any(map(is_date, rows[above[-1]])) else None
    header = headings.pop()
    while headings and (_is_units(rows[header], rows[headings[-1]], anchor) or _is_note(rows, header, timed)):
        header = headings.pop()
    return next(position for position in range(header + 1) if rows[position] == rows[header])


def _is_note(rows: list[list[str]], position: int, timed: set[int]) -> bool:
    """Whether a row of words interrupts data that has already begun."""
    before = rows[position - 1]
    has_begun = {position - 1, position - 2} <= timed and any(map(is_number, before))
    return position - 1 in timed and _filled(before) + has_begun > _filled(rows[position])


def _is_units(row: list[str], above: list[str], anchor: int) -> bool:
    cells = [cell for position, cell in enumerate(row) if cell and above[position : position + 1] != [cell]]
    corner = row[anchor] if len(row) > anchor else ""
    names_time = corner.lower() in ("date", "time", "datetime", "timestamp") and corner not in above
    is_units = sum(bool(_UNIT.fullmatch(cell)) for cell in cells) >= 0.6 * len(cells)
    is_corner_free = not corner or corner in above or (bool(_UNIT.fullmatch(corner)) and not names_time)
    return is_units and is_corner_free


def _names(rows: list[list[str]], header: int) -> list[str]:
    names = list(rows[header])
    names[0] = names[0].removeprefix("#").strip() or names[0]
    above = rows[header - 1] + [""] * len(names) if header else []
    repeated = {name for name, count in Counter(names).items() if count > 1 or not name}
    if repeated and _filled(above) > 1 and not any(map(is_date, above)):
        # A header of two rows: a merged cell above spans the names below it.
        group = ""
        for position, name in enumerate(names):
            group = above[position] or (group if name else "")
            names[position] = f"{group} {name}".strip() if name in repeated else name
    return names


def _with_row_names(names: list[str], data: list[list[str]]) -> list[str]:
    """R gives row names no heading, so that each name stands one cell to the left of its column.

    A last column without a heading, or a separator that ends each row, leaves the heading as short.
    """
    given = names[: max((position + 1 for position, name in enumerate(names) if name), default=0)]
    count, firsts = len(given), [row[0] for row in data]
    is_short = sum(len(row) > count and not any(row[count + 1 :]) for row in data) > 0.9 * len(data)
    are_labels = all(firsts) and (len(set(firsts)) > 0.9 * len(firsts) or all(map(str.isdecimal, firsts)))
    if not (names[0] and is_short and are_labels):
        return names
    as_written, moved = _agreement(given, data), _agreement(["", *given], data)
    is_dated = is_date(firsts[0])
    if not any(any(row[count:]) for row in data):
        is_moved = moved > max(as_written, 0)
    elif is_dated:  # the first of a day's intervals is no name for its date
        is_moved = moved > as_written or sum(bool(re.search(r"\d", name)) for name in given) == count >= 24
        # Names of places say nothing, and a column of whole numbers may be what an unquoted comma has split.
        columns = zip(*(row[1:count] for row in data if len(row) > count), strict=True)
        is_unsplit = not any(all(cell.lstrip("-").isdecimal() for cell in cells) for cells in columns)
        is_moved |= moved == as_written and is_unsplit and not any(map(load_rank, given))
    else:
        is_key = len(set(firsts)) == len(firsts) and not _NUMERIC_TIME.fullmatch(firsts[0])
        is_moved = moved > as_written or (moved == as_written and is_key and all(r[count:] for r in data))
    return ["timestamp" if is_dated else "index", *given] if is_moved else names


def _agreement(names: list[str], data: list[list[str]]) -> int:
    """The names of times that stand over times, less those of other things that do."""
    total = 0
    for position, name in enumerate(names[:40]):
        cells = [row[position] for row in data[:20] if len(row) > position and row[position]]
        are_stamps = sum(is_date(cell) or bool(_CLOCK.match(cell)) for cell in cells) > len(cells) / 2
        are_words = bool(cells) and not any(is_number(cell) or MISSING.fullmatch(cell) for cell in cells)
        if is_time_name(name) or says(_SAYS_TIME, name):
            total += are_stamps or (bool(cells) and all(map(_NUMERIC_TIME.fullmatch, cells)))
        elif load_rank(name) > 0:
            total -= are_words
        elif name and (load_rank(name) < 0 or is_identifier(name)):
            total -= are_stamps
    return total


def _with_units(names: list[str], below: list[list[str]]) -> list[str]:
    """A unit joins its heading where it names the clock, or tells equal headings apart."""
    counts, names = Counter(filter(None, names)), list(names)
    for units in below:
        for position, unit in enumerate(units[: len(names)]):
            is_telling = counts[names[position]] > 1 and _UNIT.fullmatch(unit)
            if is_telling or unit.strip("[]()").upper() in ("UTC", "GMT"):
                names[position] = f"{names[position]} {unit}".strip()
    return names
