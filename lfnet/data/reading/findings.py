"""What the reader found, decided and repaired on its way, kept for the user to see."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from lfnet.data.series import ONLY

# A row is identified by one number: its file's position times this, plus its line. 0 is no row.
ROWS_PER_FILE = 10**9
# What was never there, and what is only moved.
_LOSSLESS = (
    *("gap", "missing load", "skipped hour", "no weather"),
    *("out of order", "drifting stamp", "swapped date", "step change"),
)


@dataclass(frozen=True)
class Repair:
    """One kind of fault. `first_row` is a line of the file; for absent rows, the line before them."""

    kind: str
    count: int
    first_row: int
    detail: str
    first_time: str | None = None
    file: str | None = None

    @property
    def is_loss(self) -> bool:
        """Whether something that the source holds is not in the frame."""
        return self.kind not in _LOSSLESS and not self.detail.partition(" (in ")[0].endswith("; kept")

    def __str__(self) -> str:
        place = f"row {self.first_row}" + (f" of {self.file}" if self.file else "")
        time = f" ({self.first_time})" if self.first_time else ""
        return f"{self.kind}: {self.count:,}, first at {place}{time}; {self.detail}"


@dataclass
class Findings:
    files: list[str] = field(default_factory=list)
    repairs: list[Repair] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    resolved: dict[str, object] = field(default_factory=dict)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def repair(self, kind: str, rows: np.ndarray, detail: str, time: object = None) -> None:
        if len(rows):
            file, line = self._locate(rows[0])
            first_time = None if time is None else str(time)
            self.repairs.append(Repair(kind, len(rows), line, detail, first_time, file))

    def split(self, series: Iterable[str]) -> dict[str, "Findings"]:
        """Findings for each series, to `absorb` later. A series that stands alone writes into these."""
        return {name: self if name == ONLY else Findings(self.files) for name in series}

    def absorb(self, series: Mapping[str, "Findings"]) -> None:
        """Takes over what was found in each series, with one line for what several have in common."""
        if ONLY in series:
            return
        notes: dict[str, list[str]] = {}
        repairs: dict[tuple[str, str], dict[str, Repair]] = {}
        for name, found in series.items():
            self.resolved |= found.resolved
            for note in found.notes:
                notes.setdefault(note, []).append(name)
            for repair in found.repairs:
                repairs.setdefault((repair.kind, repair.detail), {})[name] = repair
        for note, names in notes.items():
            self.note(note if len(names) == len(series) else f"In {listing(names, 5)}: {note}")
        for (_, detail), alike in repairs.items():
            first, count = next(iter(alike.values())), sum(repair.count for repair in alike.values())
            self.repairs.append(replace(first, count=count, detail=f"{detail} (in {listing(alike, 5)})"))

    def where(self, row: int) -> str:
        file, line = self._locate(row)
        return f"row {line} of {file}" if file else f"row {line}"

    def _locate(self, row: int) -> tuple[str | None, int]:
        position, line = divmod(int(row), ROWS_PER_FILE)
        return (self.files[position] if len(self.files) > 1 else None), line


def listing(names: Iterable[object], most: int = 30) -> str:
    quoted = [repr(str(name)[:80]) for name in names]
    return ", ".join(quoted[:most]) + (f" and {len(quoted) - most:,} more" if len(quoted) > most else "")
