"""Column names: made unique, and found by what the user calls them."""

import re
from collections.abc import Iterable

from lfnet.data.reading.findings import listing
from lfnet.errors import LfnetError

UNNAMED = re.compile(r"column \d+")


def unguarded(text: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from running text as a formula."""
    return re.sub(r"^'(?=[=+\-@\t\r])", "", text)


def unique_names(names: list[str], width: int = 0) -> list[str]:
    """With a `width`, cut or filled to that many."""
    taken: dict[str, None] = {}
    for position, given in enumerate((names + [""] * width)[: width or None], 1):
        name = unguarded(given) or f"column {position}"
        while name in taken:
            name = f"{name} ({position})"
        taken[name] = None
    return list(taken)


def input_labels(names: list[str]) -> list[str]:
    """What these columns are called in the frame, where "load" and "timestamp" are taken."""
    return unique_names(["load", "timestamp", *names])[2:]


def find_name(wanted: object, names: Iterable[str]) -> str | None:
    """The name that is meant, forgiving letter case and spacing."""
    names = list(names)
    if wanted is None:
        return None
    if wanted in names:
        return str(wanted)
    plain = str(wanted).casefold().split()
    return next((name for name in names if name.casefold().split() == plain), None)


def require_column(wanted: str, names: Iterable[str], option: str) -> str:
    names = list(names)
    if (found := find_name(wanted, names)) is None:
        raise LfnetError(f"There is no column {wanted!r} for {option}. The columns are {listing(names, 60)}.")
    return found
