"""Long files: the columns that tell their series apart."""

import numpy as np
import pandas as pd

from lfnet.data.reading.columns.numbers import filled_sample, looks_numeric
from lfnet.data.reading.columns.series_names import labels_in
from lfnet.data.reading.columns.vocabulary import (
    is_clock_flag,
    is_identifier,
    load_rank,
    names_load,
    time_part,
)
from lfnet.data.roles import role_of


def series_keys(cells: pd.DataFrame, instants: np.ndarray, spent: set[str]) -> list[str]:
    """The columns that, with the time, identify a row. Empty if times seldom repeat."""
    groups = pd.factorize(instants)[0]
    keys: list[str] = []
    if not repeats_in(groups):
        return keys
    candidates = [name for name in cells if name not in spent and may_be_key(cells[name])]
    while (repeats := repeats_in(groups)) and candidates:
        splits = {name: split_by(groups, cells[name]) for name in candidates}
        best = max(candidates, key=lambda name: (splits[name].max(), _is_telling(cells[name])))
        if splits[best].max() - groups.max() < 0.1 * repeats:
            break
        keys.append(best)
        groups = splits[best]
        candidates.remove(best)
    return keys


def repeats_in(groups: np.ndarray) -> int:
    """The rows whose group an earlier row has, or 0 if they are few enough to be duplicates."""
    repeats = int(len(groups) - groups.max() - 1)
    return repeats if repeats > 0.05 * len(groups) else 0


def _is_telling(column: pd.Series) -> tuple[bool, bool]:
    """Of columns that split alike, "Demand" says more than "D", and a name more than a number."""
    return any(map(names_load, labels_in(column)[:20])), not looks_numeric(column)


def split_by(groups: np.ndarray, column: pd.Series) -> np.ndarray:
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
