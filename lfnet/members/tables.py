"""Arrays by name that share their first axis: what is kept of each past day, in a form that can be saved."""

from typing import Any

import numpy as np

Table = dict[str, np.ndarray]


def rows_of(table: Table, rows: Any) -> Table:
    return {name: values[rows] for name, values in table.items()}


def stacked(older: Table, newer: Table) -> Table:
    """`older` may be empty, without any column."""
    return {name: np.concatenate([older[name], newer[name]]) for name in newer} if older else newer
