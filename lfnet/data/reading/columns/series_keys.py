"""Long files: the columns that tell their series apart, their labels, and the names that these give."""

from collections import Counter
from collections.abc import Iterable

import numpy as np
import pandas as pd

from lfnet.data.reading.choices import Choices
from lfnet.data.reading.columns.names import unguarded
from lfnet.data.reading.columns.numbers import filled_sample, looks_numeric
from lfnet.data.reading.columns.vocabulary import (
    is_clock_flag,
    is_identifier,
    load_rank,
    names_load,
    time_part,
)
from lfnet.data.reading.findings import Findings, listing
from lfnet.data.roles import role_of
from lfnet.errors import LfnetError


def series_keys(
    cells: pd.DataFrame, instants: np.ndarray, spent: set[str], given: Iterable[str] = ()
) -> list[str]:
    """The columns that, with the time and the `given` keys, identify a row. Empty if times seldom repeat."""
    groups = pd.factorize(instants)[0]
    for name in given:
        groups = _split_by(groups, cells[name])
    keys: list[str] = []
    if not _repeats_in(groups):
        named = (name for name in cells if name not in spent and is_identifier(name) and not given)
        return [name for name in named if _runs_side_by_side(cells[name], instants)][:1]
    candidates = [name for name in cells if name not in spent and may_be_key(cells[name])]
    while (repeats := _repeats_in(groups)) and candidates:
        splits = {name: _split_by(groups, cells[name]) for name in candidates}
        best = max(candidates, key=lambda name: (splits[name].max(), _is_telling(cells[name])))
        if splits[best].max() - groups.max() < 0.1 * repeats:
            break
        keys.append(best)
        groups = splits[best]
        candidates.remove(best)
    return keys


def _runs_side_by_side(column: pd.Series, instants: np.ndarray) -> bool:
    """Whether each label has one block of rows, over much the same time, as a logger's sensors do."""
    codes, labels = pd.factorize(column)
    if not 1 < len(labels) <= len(column) / 20 or np.count_nonzero(np.diff(codes)) >= len(labels):
        return False
    spans = pd.Series(instants).groupby(codes).agg(np.ptp)
    return bool(spans.sum() > 1.5 * np.ptp(instants))


def _repeats_in(groups: np.ndarray) -> int:
    """The rows whose group an earlier row has, or 0 if they are few enough to be duplicates."""
    repeats = int(len(groups) - groups.max() - 1)
    return repeats if repeats > 0.05 * len(groups) else 0


def _is_telling(column: pd.Series) -> tuple[bool, bool]:
    """Of columns that split alike, "Demand" says more than "D", and a name more than a number."""
    return any(map(names_load, labels_in(column)[:20])), not looks_numeric(column)


def _split_by(groups: np.ndarray, column: pd.Series) -> np.ndarray:
    codes, values = pd.factorize(column, use_na_sentinel=False)
    return pd.factorize(groups * len(values) + codes)[0]


def may_be_key(column: pd.Series) -> bool:
    name = str(column.name)
    if is_clock_flag(name) or time_part(name) or role_of(name) != "other":
        return False
    sample = filled_sample(column, 2000)
    if is_identifier(name) or not looks_numeric(sample):
        return not sample.empty and column.nunique() <= len(column) / 2
    is_whole = bool((pd.to_numeric(sample, errors="coerce") % 1 == 0).all())
    return is_whole and load_rank(name) == 0 and column.nunique() <= min(len(column) / 20, 50)


def holds_labels(column: pd.Series, instants: np.ndarray) -> bool:
    """As opposed to one zone's load in a wide file, or the time."""
    name = str(column.name)
    if column.nunique() > len(column) / 2 or column.isna().all():
        return False
    if is_identifier(name) or not looks_numeric(column):
        return True
    is_whole = (pd.to_numeric(filled_sample(column, 2000), errors="coerce") % 1 == 0).all()
    return bool(is_whole and load_rank(name) <= 0 and _repeats_in(pd.factorize(instants)[0]))


def label_of(value: object) -> str:
    return unguarded(str(value).strip()).removesuffix(".0" if isinstance(value, float) else "")


def labels_in(column: pd.Series) -> list[str]:
    return list(dict.fromkeys(label_of(value) for value in column.unique() if not pd.isna(value)))


def loosely(label: str) -> str:
    """A spreadsheet makes 7 of 007."""
    return label.strip().casefold().lstrip("0")


def rows_named(labels: list[str], column: pd.Series) -> np.ndarray:
    return column.isin([value for value in column.dropna().unique() if label_of(value) in labels]).to_numpy()


def joined_labels(keys: pd.DataFrame) -> np.ndarray:
    """Each row's labels, joined by commas."""
    codes, distinct = pd.MultiIndex.from_frame(keys).factorize()
    return np.array([",".join(map(label_of, key)) for key in distinct], object)[codes]


def rows_by_series(keys: pd.DataFrame, choices: Choices, findings: Findings) -> dict[str, np.ndarray]:
    """The positions of each series, whose name joins its keys by commas."""
    parts: dict[str, list[np.ndarray]] = {}
    is_named = np.zeros(len(keys), bool)
    groups = keys.groupby(list(keys), sort=False).indices
    for key, rows in sorted(groups.items(), key=lambda group: group[1][0]):
        values = key if isinstance(key, tuple) else (key,)
        if not any(pd.isna(value) or not label_of(value) for value in values):
            parts.setdefault(",".join(map(label_of, values)), []).append(rows)
            is_named[rows] = True
    if not parts:
        raise LfnetError(f"Column {listing(keys)} names no series. Fill it in, or remove it.")
    findings.repair(
        "no series", keys.index.to_numpy()[~is_named], f"column {listing(keys)} is blank; left out"
    )
    # Each name as the model spells it, where only one of its names can be meant.
    known = choices.hints.get("series_names", [])
    theirs, ours = Counter(map(loosely, known)), Counter(map(loosely, parts))
    sole = {loosely(name): name for name in known if theirs[loosely(name)] == ours[loosely(name)] == 1}
    return {sole.get(loosely(name), name): np.sort(np.concatenate(rows)) for name, rows in parts.items()}
