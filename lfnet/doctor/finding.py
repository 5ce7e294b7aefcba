"""One line of the doctor's output."""

from dataclasses import dataclass
from typing import Literal

from lfnet.errors import first_line


@dataclass(frozen=True)
class Finding:
    state: Literal["ok", "note", "FAILED"]
    subject: str
    text: str


def cause_of(error: Exception) -> str:
    return f"{type(error).__name__}: {first_line(error)}"
