"""Long files: the rows of the series that are asked for, and each one's name."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from lfnet.data.reading.choices import ALL, Choices
from lfnet.data.reading.columns.names import find_name
from lfnet.data.reading.columns.register_rows import RegisterRows, find_register_rows, hinted_columns
from lfnet.data.reading.columns.registers import consumption, is_returned, is_taken
from lfnet.data.reading.columns.series_keys import (
    holds_labels,
    labels_in,
    loosely,
    may_be_key,
    rows_named,
    series_keys,
)
from lfnet.data.reading.columns.sums import look_like_tariffs, without_total
from lfnet.data.reading.columns.vocabulary import is_identifier, load_rank, names_load
from lfnet.data.reading.findings import Findings, listing
from lfnet.errors import LfnetError

LFNET_KEY, NIXTLA_KEY = "series", "unique_id"


class Selection:
    """Of a table's rows. `spent` are the columns that cannot name a series."""

    def __init__(self, cells: pd.DataFrame, instants: np.ndarray, spent: set[str], choices: Choices) -> None:
        self.cells, self.instants, self.spent, self.choices = cells, instants, spent, choices
        self.rows = np.ones(len(cells), bool)  # whether each row is taken
        self.taken: dict[str, list[str]] = {}  # the labels asked for, by their column
        self.naming: list[str] = []  # the columns that name the series; none for a single one
        self.takes_all = False
        self.added = RegisterRows()  # the labels that are registers of one load

    @property
    def labels(self) -> list[str]:
        return [label for labels in self.taken.values() for label in labels]

    @property
    def adding(self) -> list[str]:
        return list(self.added.labels)

    @property
    def keys(self) -> list[str]:
        return list(dict.fromkeys([*self.taken, *self.naming, *self.adding]))

    def select(self, is_typed: bool, findings: Findings) -> None:
        cells, choices = self.cells, self.choices
        standard = _standard_key(cells, is_typed)
        is_plain = choices.series is None and standard is None and not choices.keeps_names
        if (
            is_plain
            and not (choices.sum or hinted_columns(cells, choices))
            and (np.diff(self.instants) > 0).all()
        ):
            return
        hinted = [name for name in choices.hints.get("series_columns", []) if name in cells]
        keys = [standard] if standard else hinted or series_keys(cells, self.instants, self.spent)
        labelled = keys + [n for n in cells if n not in (*self.spent, *keys) and may_be_key(cells[n])]
        follows_hint = hinted if choices.keeps_names else keys
        if wanted := choices.series or (choices.hints.get("series") if follows_hint else None):
            self._take(wanted, keys, labelled)
        if choices.keeps_names:
            self.naming = hinted or self.naming or self._naming_as_before(labelled)
        if standard and not self.keys:
            self.naming = [standard]
        if self.takes_all and not keys and not self.naming:  # series that follow each other
            self.naming = [n for n in labelled if is_identifier(n) and cells[n].nunique() > 1][:1]
        if choices.sum is not False:
            self._add_registers(keys, labelled)
        if standard != LFNET_KEY:
            self._settle_other_keys()
        if self.naming:
            findings.resolved |= {"series": self.labels or ALL, "series_columns": self.naming}
        elif self.labels:
            findings.resolved["series"] = ",".join(self.labels)

    def _add_registers(self, keys: list[str], labelled: list[str]) -> None:
        choices = self.choices
        if not (choices.sum or hinted_columns(self.cells, choices)):
            is_one_series = (np.diff(self.instants[self.rows]) > 0).all()
            if self.takes_all or self.naming or choices.keeps_names or is_one_series:
                return
        self.added = find_register_rows(self.cells[self.rows], keys, labelled, self.taken, choices)
        for name, labels in self.added.labels.items():
            self.taken.pop(name, None)
            self.rows &= rows_named(labels, self.cells[name])
        self.naming = [name for name in self.naming if name not in self.adding]

    def registers(self, found: pd.DataFrame) -> pd.DataFrame:
        """Of the registers of one series, side by side, those that are added."""
        origin = self.added.origin
        if origin == "detected" and not look_like_tariffs(found):
            raise self._refusal(self.adding[0])
        if origin == "hinted" and not self.naming:  # one that is absent today must not pass for zero
            return found.reindex(columns=self.choices.hints["registers"])
        return without_total(found) if origin == "all" else found

    def _refusal(self, key: str) -> LfnetError:
        labels = labels_in(self.cells[key][self.rows])
        asked = self.labels + [name for name in self.naming if name not in self.taken]
        adding = "" if self.adding not in ([], [key]) else ", or add them with data.sum=true (--sum)"
        return LfnetError(
            f"Column {key!r} holds {len(labels):,} series: {listing(labels)}. Pick one with data.series, "
            f"such as --series {','.join([*asked, labels[0]])!r}, or take them all with "
            f"data.series={','.join([*asked, ALL])}{adding}."
        )

    def _take(self, wanted: str | Iterable[str], keys: list[str], labelled: list[str]) -> None:
        """Each word is a label, the name of a column of labels, or `all`."""
        cells, taken, is_list = self.cells, self.taken, not isinstance(wanted, str)
        values = {name: labels_in(cells[name]) for name in labelled}
        if isinstance(wanted, str):  # a label may itself hold a comma
            wanted = [wanted] if _match(wanted, values) else wanted.split(",")
        for word in wanted:
            # The labels of a list tend to share a column, and those of one series' keys do not.
            order = sorted(values, key=lambda name: (name in taken) != is_list)
            column = find_name(word, cells)
            if word == ALL and not is_list:
                self.takes_all = True
            elif match := _match(word, {name: values[name] for name in order}):
                taken.setdefault(match[0], []).append(match[1])
            elif column and holds_labels(cells[column], self.instants):
                self.naming.append(column)
            elif self.choices.series is not None and (keys or not column):
                valid = (
                    f"Column {keys[0]!r} holds {listing(values[keys[0]])}" if keys else "It holds only one"
                )
                raise LfnetError(f"The file has no series {word!r} for data.series. {valid}.")
        for name, labels in taken.items():
            self.rows &= rows_named(labels, cells[name])
        if not self.rows.any():
            raise LfnetError(f"No row belongs to all of {listing(self.labels)}. Check data.series.")
        self.naming += [name for name in taken if len(taken[name]) > 1 and name not in self.naming]
        if is_list and not self.naming:
            self.naming = list(taken)[:1]

    def _naming_as_before(self, labelled: list[str]) -> list[str]:
        """In a file laid out unlike the model's, the column with the names, even if it holds only one."""
        known = {loosely(name) for name in self.choices.hints.get("series_names", [])}
        usual = [name for name in (LFNET_KEY, NIXTLA_KEY) if name in labelled]
        return (usual or [n for n in labelled if known & set(map(loosely, labels_in(self.cells[n])))])[:1]

    def _settle_other_keys(self) -> None:
        """Where times still repeat, a further column picks the actual load, names series, or needs the user."""
        while True:
            rows = self.cells[self.rows]
            given = self.naming + self.adding
            remaining = series_keys(rows, self.instants[self.rows], self.spent | set(self.keys), given)
            if not remaining:
                return
            key, labels = remaining[0], labels_in(rows[remaining[0]])
            if possible := self._sole_load(labels):
                self.taken[key] = possible
                self.rows &= rows_named(possible, self.cells[key])
            elif self.takes_all or (self.choices.keeps_names and not self.naming):
                self.naming = [*self.naming, key]
            else:
                raise self._refusal(key)

    def _sole_load(self, labels: list[str]) -> list[str]:
        """Beside a forecast, a price or energy returned, there is no doubt which label is meant."""
        possible = [label for label in labels if load_rank(label) >= 0]
        if len(possible) == 1 and (names_load(possible[0]) or load_rank(possible[0]) > 0):
            return possible
        taken = [label for label in labels if not is_returned(label)]
        # A meter "Production" beside "Office" is a hall, and gives nothing back.
        is_sole = len(taken) == 1 < len(labels) and is_taken(taken[0])
        return consumption(taken) if is_sole and not self.takes_all else []


def _standard_key(cells: pd.DataFrame, is_typed: bool) -> str | None:
    """The column of the two forms that mean all their series: lfnet's own, and Nixtla's frames."""
    if {"timestamp", "load", LFNET_KEY} <= set(cells) and cells[LFNET_KEY].notna().any():
        return LFNET_KEY
    is_nixtla = is_typed and {NIXTLA_KEY, "ds", "y"} <= set(cells)
    return NIXTLA_KEY if is_nixtla and cells[NIXTLA_KEY].nunique() > 1 else None


def _match(word: str, values: dict[str, list[str]]) -> tuple[str, str] | None:
    for spelling in (str, loosely):
        for name, labels in values.items():
            for label in labels:
                if spelling(label) == spelling(word):
                    return name, label
    return None


def note_handovers(cells: pd.DataFrame, identifiers: list[str], findings: Findings) -> None:
    """A new meter may continue an old one, but so may another zone's file that slipped into the folder."""
    for name in identifiers:
        if 1 < cells[name].nunique() <= min(5, len(cells) / 20):
            findings.note(
                f"The rows of {listing(labels_in(cells[name]))} in column {name!r} are read as one series; "
                "data.series picks one."
            )
