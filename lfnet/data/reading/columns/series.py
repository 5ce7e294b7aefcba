"""Long files: the rows of the series that are asked for, and each one's name."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from lfnet.data.reading.choices import ALL, Choices
from lfnet.data.reading.columns.names import find_name
from lfnet.data.reading.columns.numbers import filled_sample, looks_numeric
from lfnet.data.reading.columns.series_keys import (
    labels_in,
    loosely,
    may_be_key,
    named_rows,
    repeats_in,
    rows_named,
    series_keys,
    split_by,
)
from lfnet.data.reading.columns.vocabulary import is_identifier, load_rank, names_load
from lfnet.data.reading.findings import Findings, listing
from lfnet.errors import LfnetError

OWN_KEY, NIXTLA_KEY = "series", "unique_id"


@dataclass
class Selection:
    rows: np.ndarray  # whether each row is taken
    taken: dict[str, list[str]] = field(default_factory=dict)  # the labels asked for, by their column
    naming: list[str] = field(default_factory=list)  # the columns that name the series; none for a single one
    takes_all: bool = False

    @property
    def labels(self) -> list[str]:
        return [label for labels in self.taken.values() for label in labels]

    @property
    def keys(self) -> list[str]:
        return list(dict.fromkeys([*self.taken, *self.naming]))


def select_series(
    cells: pd.DataFrame,
    instants: np.ndarray,
    spent: set[str],
    is_typed: bool,
    choices: Choices,
    findings: Findings,
) -> Selection:
    selection = Selection(np.ones(len(cells), bool))
    own = _own_key(cells, is_typed)
    is_plain = choices.series is None and own is None and not choices.keeps_names
    if is_plain and (np.diff(instants) > 0).all():
        return selection
    hinted = [name for name in choices.hints.get("series_columns", []) if name in cells]
    keys = [own] if own else hinted or series_keys(cells, instants, spent)
    labelled = [*keys, *(name for name in cells if name not in (*spent, *keys) and may_be_key(cells[name]))]
    follows_hint = hinted if choices.keeps_names else keys
    if wanted := choices.series or (choices.hints.get("series") if follows_hint else None):
        _take(selection, wanted, cells, instants, keys, labelled, is_given=choices.series is not None)
    if choices.keeps_names:
        selection.naming = hinted or selection.naming or _naming_as_before(cells, labelled, choices)
    if own and not selection.keys:
        selection.naming = [own]
    if selection.takes_all and not keys and not selection.naming:  # series that follow each other
        selection.naming = [n for n in labelled if is_identifier(n) and cells[n].nunique() > 1][:1]
    if own != OWN_KEY:
        _settle_other_keys(selection, cells, instants, spent, choices)
    if selection.naming:
        findings.resolved |= {"series": selection.labels or ALL, "series_columns": selection.naming}
    elif selection.labels:
        findings.resolved["series"] = ",".join(selection.labels)
    return selection


def _own_key(cells: pd.DataFrame, is_typed: bool) -> str | None:
    """The column of the two forms that mean all their series: lfnet's own, and Nixtla's frames."""
    if {"timestamp", "load", OWN_KEY} <= set(cells) and cells[OWN_KEY].notna().any():
        return OWN_KEY
    is_nixtla = is_typed and {NIXTLA_KEY, "ds", "y"} <= set(cells)
    return NIXTLA_KEY if is_nixtla and cells[NIXTLA_KEY].nunique() > 1 else None


def _take(
    selection: Selection,
    wanted: str | Iterable[str],
    cells: pd.DataFrame,
    instants: np.ndarray,
    keys: list[str],
    labelled: list[str],
    is_given: bool,
) -> None:
    """Each word is a label, the name of a column of labels, or `all`."""
    values = {name: labels_in(cells[name]) for name in labelled}
    taken, is_list = selection.taken, not isinstance(wanted, str)
    for word in _words_in(wanted, values):
        # The labels of a list tend to share a column, and those of one series' keys do not.
        order = sorted(values, key=lambda name: (name in taken) != is_list)
        column = find_name(word, cells)
        if word == ALL and not is_list:
            selection.takes_all = True
        elif match := _match(word, {name: values[name] for name in order}):
            taken.setdefault(match[0], []).append(match[1])
        elif column and _holds_labels(cells[column], instants):
            selection.naming.append(column)
        elif is_given and (keys or not column):
            valid = f"Column {keys[0]!r} holds {listing(values[keys[0]])}" if keys else "It holds only one"
            raise LfnetError(f"The file has no series {word!r} for data.series. {valid}.")
    for name, labels in taken.items():
        selection.rows &= rows_named(labels, cells[name])
    if not selection.rows.any():
        raise LfnetError(f"No row belongs to all of {listing(selection.labels)}. Check data.series.")
    selection.naming += [name for name in taken if len(taken[name]) > 1 and name not in selection.naming]
    if is_list and not selection.naming:
        selection.naming = list(taken)[:1]


def _words_in(wanted: str | Iterable[str], values: dict[str, list[str]]) -> list[str]:
    if not isinstance(wanted, str):
        return list(wanted)
    return [wanted] if _match(wanted, values) else wanted.split(",")  # a label may itself hold a comma


def _match(word: str, values: dict[str, list[str]]) -> tuple[str, str] | None:
    for spelling in (str, loosely):
        for name, labels in values.items():
            for label in labels:
                if spelling(label) == spelling(word):
                    return name, label
    return None


def _holds_labels(column: pd.Series, instants: np.ndarray) -> bool:
    """As opposed to one zone's load in a wide file, or the time."""
    name = str(column.name)
    if column.nunique() > len(column) / 2 or column.isna().all():
        return False
    if is_identifier(name) or not looks_numeric(column):
        return True
    is_whole = (pd.to_numeric(filled_sample(column, 2000), errors="coerce") % 1 == 0).all()
    return bool(is_whole and load_rank(name) <= 0 and repeats_in(pd.factorize(instants)[0]))


def _naming_as_before(cells: pd.DataFrame, labelled: list[str], choices: Choices) -> list[str]:
    """In a file laid out unlike the model's, the column with the names, even if it holds only one."""
    known = {loosely(name) for name in choices.hints.get("series_names", [])}
    usual = [name for name in (OWN_KEY, NIXTLA_KEY) if name in labelled]
    return (usual or [name for name in labelled if known & set(map(loosely, labels_in(cells[name])))])[:1]


def _settle_other_keys(
    selection: Selection, cells: pd.DataFrame, instants: np.ndarray, spent: set[str], choices: Choices
) -> None:
    """Where times still repeat, a further column picks the actual load, names series, or needs the user."""
    while True:
        rows = cells[selection.rows]
        groups = pd.factorize(instants[selection.rows])[0]
        for name in selection.naming:
            groups = split_by(groups, rows[name])
        if not (remaining := series_keys(rows, groups, spent | set(selection.keys))):
            return
        key, labels = remaining[0], labels_in(rows[remaining[0]])
        # Where the rows are the actual load, a forecast and a price, there is no doubt which is meant.
        possible = [label for label in labels if load_rank(label) >= 0]
        if len(possible) == 1 and (names_load(possible[0]) or load_rank(possible[0]) > 0):
            selection.taken[key] = possible
            selection.rows &= rows_named(possible, cells[key])
        elif selection.takes_all or (choices.keeps_names and not selection.naming):
            selection.naming = [*selection.naming, key]
        else:
            asked = selection.labels + [name for name in selection.naming if name not in selection.taken]
            raise LfnetError(
                f"Column {key!r} holds {len(labels):,} series: {listing(labels)}. Pick one with data.series, "
                f"such as --series {','.join([*asked, labels[0]])!r}, or take them all with "
                f"data.series={','.join([*asked, ALL])}."
            )


def rows_by_series(
    cells: pd.DataFrame, selection: Selection, choices: Choices, findings: Findings
) -> dict[str, np.ndarray]:
    """The positions in `cells` of each named series."""
    rows, unnamed = named_rows(cells[selection.naming], choices.hints.get("series_names", []))
    detail = f"column {listing(selection.naming)} is blank; left out"
    findings.repair("no series", cells.index.to_numpy()[unnamed], detail)
    if not rows:
        raise LfnetError(f"Column {listing(selection.naming)} names no series. Fill it in, or remove it.")
    return rows


def note_handovers(cells: pd.DataFrame, identifiers: list[str], findings: Findings) -> None:
    """A new meter may continue an old one, but so may another zone's file that slipped into the folder."""
    for name in identifiers:
        if 1 < cells[name].nunique() <= min(5, len(cells) / 20):
            findings.note(
                f"The rows of {listing(labels_in(cells[name]))} in column {name!r} are read as one series; "
                "data.series picks one."
            )
