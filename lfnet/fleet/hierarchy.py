"""Which series belong to which."""

import csv
import io
import os
from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Self
from unicodedata import normalize

from lfnet.data.reading.choices import checked
from lfnet.data.reading.columns.names import unguarded
from lfnet.data.reading.findings import Findings, listing
from lfnet.data.reading.formats.decoding import decoded
from lfnet.data.reading.formats.workbook import is_workbook
from lfnet.data.reading.zero_rule import ZeroRule
from lfnet.errors import LfnetError

FORM = (
    "Give a CSV file with a column for each level and a row for each series, as in: feeder,substation,system"
)


@dataclass(frozen=True, eq=False)
class Hierarchy:
    """A tree, or several. The load of a total is `metered` under its name, or else the sum of its parts."""

    headings: list[str] = field(default_factory=list)  # of the levels, the lowest first
    levels: dict[str, int] = field(default_factory=dict)
    parents: dict[str, str] = field(default_factory=dict)
    metered: list[str] = field(default_factory=list)
    rests: dict[str, str] = field(default_factory=dict)  # of metered totals: the series that their parts lack

    @classmethod
    def read(cls, path: str | os.PathLike[str], series: Collection[str]) -> Self:
        """`series` are those that the data has."""
        name, (headings, *rows) = Path(path).name, _rows(Path(path).expanduser())
        # A Mac spells the accents in a file's name in another way.
        own = {normalize("NFC", one): one for one in series}
        rows = [[own.get(plain := normalize("NFC", cell), plain) for cell in row] for row in rows]
        columns, failures = range(len(headings)), []
        by_size = sorted(columns, key=lambda column: -len({row[column] for row in rows} - {""}))
        for order in (columns, columns[::-1], by_size):
            try:
                ordered = [[row[column] for column in order] for row in (headings, *rows)]
                return cls._of(ordered[0], ordered[1:], series, name)
            except LfnetError as error:
                failures.append(error)
        raise failures[-1]

    @classmethod
    def _of(cls, headings: list[str], rows: list[list[str]], series: Collection[str], name: str) -> Self:
        """If the lowest level comes first."""
        if headings[0] in series:
            raise LfnetError(f"{name} needs headings: its first row names a series. {FORM}.")
        levels, parents = dict[str, int](), dict[str, str | None]()
        for row in rows:
            chain = [(one, level) for level, one in enumerate(row) if one]
            for (one, level), (parent, _) in zip(chain, [*chain[1:], (None, 0)], strict=True):
                if levels.setdefault(one, level) != level:
                    both = listing(headings[number] for number in (levels[one], level))
                    raise LfnetError(
                        f"In {name}, {one!r} stands under {both}. {FORM}. No name may be in two."
                    )
                if parents.setdefault(one, parent) != parent:
                    both = " and to ".join(repr(p) if p else "nothing" for p in (parents[one], parent))
                    raise LfnetError(f"In {name}, {one!r} belongs to {both}. Give it one place.")
        totals = {parent for parent in parents.values() if parent}
        if not totals or not set(series) & (set(levels) - totals):
            raise LfnetError(
                f"{name} puts none of the data's series ({listing(series, 3)}) into a total. {FORM}."
            )
        known = {one: parent for one, parent in parents.items() if parent}
        return cls(headings, levels, known, sorted(totals.intersection(series)))

    @cached_property
    def parts(self) -> dict[str, list[str]]:
        """Of each total, the lowest totals first."""
        parts = defaultdict(list)
        for name, parent in sorted((self.parents | {rest: one for one, rest in self.rests.items()}).items()):
            parts[parent].append(name)
        return dict(sorted(parts.items(), key=lambda item: (self.levels[item[0]], item[0])))

    @cached_property
    def built(self) -> set[str]:
        """The series whose load comes from that of others."""
        return {*self.rests.values(), *self.parts} - set(self.metered)

    def describe(self) -> str:
        counts = Counter(self.levels.values())
        levels = ", ".join(f"{heading} ({counts[level]:,})" for level, heading in enumerate(self.headings))
        return f"{levels}; {len(self.metered):,} of {len(self.parts):,} totals are metered"

    def level_of(self, name: str) -> str | None:
        return self.headings[self.levels[name]] if name in self.levels else None


def _rows(path: Path) -> list[list[str]]:
    """The headings first. Every cell stays text."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise LfnetError(f"Cannot read the hierarchy {path}: {error.strerror}. {FORM}.") from error
    if is_workbook(content) or content.startswith((b"PAR1", b"PK\x03\x04", b"\x1f\x8b")):
        raise LfnetError(f"The hierarchy {path.name} is no text. {FORM}.")
    text = decoded(content, path.name, checked({}, ZeroRule(), series=None, target=None), Findings()).strip(
        "\r\n"
    )
    if text.lower().startswith("sep="):  # Excel's hint
        text = text.partition("\n")[2]

    def split(separator: str) -> list[list[str]]:
        found = csv.reader(
            io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True, strict=False
        )
        return [row for cells in found if any(row := [unguarded(cell.strip()) for cell in cells])]

    try:
        rows = max(map(split, ",;\t|"), key=lambda rows: len(rows[0]) if rows else 0)
    except csv.Error as error:
        raise LfnetError(f"Cannot read the hierarchy {path.name}: {error}. {FORM}.") from error
    width = max((position + 1 for position, cell in enumerate(rows[0]) if cell), default=0) if rows else 0
    if len(rows) < 2 or width < 2 or len(set(rows[0][:width]) - {""}) < width:
        raise LfnetError(
            f"The hierarchy {path.name} needs two or more headings, and rows below them. {FORM}."
        )
    if long := next((row for row in rows if any(row[width:])), None):
        raise LfnetError(
            f"In {path.name}, the row of {long[0]!r} has more cells than there are headings. Mend it."
        )
    return [(row + [""] * width)[:width] for row in rows]
