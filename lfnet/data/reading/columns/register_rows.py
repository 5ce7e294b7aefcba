"""Long files: the rows that are registers of one load, to be added."""

from dataclasses import dataclass, field, replace

import pandas as pd

from lfnet.data.reading.choices import Choices
from lfnet.data.reading.columns.registers import consumption, is_returned, tariffs
from lfnet.data.reading.columns.series_keys import labels_in
from lfnet.data.reading.columns.vocabulary import is_identifier
from lfnet.data.reading.findings import listing
from lfnet.errors import LfnetError

Labels = dict[str, list[str]]  # by their column


@dataclass
class RegisterRows:
    labels: Labels = field(default_factory=dict)
    origin: str = "detected"  # or "listed" by the user, "hinted", or "all" that are consumption


def hinted_columns(cells: pd.DataFrame, choices: Choices) -> list[str]:
    columns = choices.hints.get("register_columns", [])
    return columns if all(name in cells for name in columns) else []


def with_labels_as_series(cells: pd.DataFrame, choices: Choices) -> Choices:
    """The registers to add may be named as the `target`, though they are rows."""
    words = choices.targets or tuple((choices.target or "").split(","))
    if not choices.sum or choices.series or len(words) < 2 or any(word in cells for word in words):
        return choices
    are_labels = any(set(words) <= set(column.unique()) for _, column in cells.items())
    return replace(choices, target=None, targets=(), series=words) if are_labels else choices


def find_register_rows(
    cells: pd.DataFrame, keys: list[str], labelled: list[str], taken: Labels, choices: Choices
) -> RegisterRows:
    """`keys` tell apart the rows of one time, `labelled` hold labels, and `taken` are those asked for."""
    hinted = hinted_columns(cells, choices)
    listed = {name: labels for name, labels in taken.items() if len(labels) > 1}
    if listed and (choices.sum or list(listed) == hinted):
        return RegisterRows(listed, "listed")
    if hinted and not taken.keys() & hinted:
        known = {part for label in choices.hints["registers"] for part in (label, *label.split(","))}
        labels = {name: [label for label in labels_in(cells[name]) if label in known] for name in hinted}
        return _checked(RegisterRows(labels, "hinted"), cells)
    # A logger stamps each register at moments of its own, so that no time repeats.
    keys = (
        keys
        or [
            name
            for name in labelled
            if (is_identifier(name) and cells[name].nunique() > 1)
            or (choices.sum and tariffs(labels_in(cells[name])))
        ][:1]
    )
    free = {name: labels_in(cells[name]) for name in keys if name not in taken}
    if not choices.sum:
        families = {name: tariffs(labels) for name, labels in free.items()}
        return RegisterRows(
            {n: names for n, names in families.items() if names and names == consumption(free[n])}
        )
    # Where registers are added, be they rows or columns, the meters stay apart.
    registers = {
        name: labels for name, labels in free.items() if tariffs(labels) or any(map(is_returned, labels))
    }
    if registers or len(choices.targets) > 1 or "," in (choices.target or "") or choices.keeps_names:
        free = registers
    return _checked(
        RegisterRows({n: tariffs(names) or consumption(names) for n, names in free.items()}, "all"), cells
    )


def _checked(found: RegisterRows, cells: pd.DataFrame) -> RegisterRows:
    for name, labels in found.labels.items():
        if not labels:
            raise LfnetError(
                f"Column {name!r} holds {listing(labels_in(cells[name]))}, and none is known as consumption. "
                "Name those to add with data.series, joined by commas."
            )
    return found
