"""The labels in a column of series, and the names that they give."""

from collections import Counter
from collections.abc import Iterable

import numpy as np
import pandas as pd

from lfnet.data.reading.layout.header import unguarded


def label_of(value: object) -> str:
    return unguarded(str(value).strip()).removesuffix(".0" if isinstance(value, float) else "")


def labels_in(column: pd.Series) -> list[str]:
    return list(dict.fromkeys(label_of(value) for value in column.unique() if not pd.isna(value)))


def loosely(label: str) -> str:
    """A spreadsheet makes 7 of 007."""
    return label.strip().casefold().lstrip("0")


def rows_named(labels: list[str], column: pd.Series) -> np.ndarray:
    return column.isin([value for value in column.dropna().unique() if label_of(value) in labels]).to_numpy()


def named_rows(keys: pd.DataFrame, known: Iterable[str]) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """The positions of each series, whose name joins its keys by commas, and of the rows that have no name."""
    parts: dict[str, list[np.ndarray]] = {}
    is_named = np.zeros(len(keys), bool)
    groups = keys.groupby(list(keys), sort=False).indices
    for key, rows in sorted(groups.items(), key=lambda group: group[1][0]):
        values = key if isinstance(key, tuple) else (key,)
        if not any(pd.isna(value) or not label_of(value) for value in values):
            parts.setdefault(",".join(map(label_of, values)), []).append(rows)
            is_named[rows] = True
    spelling = _as_known(list(parts), list(known))
    return {spelling[name]: np.sort(np.concatenate(rows)) for name, rows in parts.items()}, ~is_named


def _as_known(names: list[str], known: list[str]) -> dict[str, str]:
    """Each name as the model spells it, where only one of its names can be meant."""
    theirs, ours = Counter(map(loosely, known)), Counter(map(loosely, names))
    sole = {loosely(name): name for name in known if theirs[loosely(name)] == ours[loosely(name)] == 1}
    return {name: sole.get(loosely(name), name) for name in names}
