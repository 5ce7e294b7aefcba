"""Text inputs, which a frame holds as one flag for each value that its source had."""

from collections.abc import Collection, Iterable, Mapping

import numpy as np
import pandas as pd

from lfnet.data.versions import flag_column

Categories = Mapping[str, list[str]]  # the values that each text column had in training


def flags_of(column: str, columns: Iterable[str]) -> dict[str, str]:
    """The flags of a text `column` that are among the `columns`, by the value that each stands for."""
    prefix = flag_column(column, "")
    return {name.removeprefix(prefix): name for name in columns if name.startswith(prefix)}


def categories_in(table: pd.DataFrame, named: Iterable[str], kept: Iterable[str]) -> dict[str, list[str]]:
    """Those among the `named` columns of which any flag is `kept`."""
    flags = {name: flags_of(name, table) for name in named if name not in table and flags_of(name, kept)}
    return {
        name: [value for value, flag in own.items() if table[flag].max() > 0] for name, own in flags.items()
    }


def completed_flags(
    frame: pd.DataFrame, categories: Categories, marks: Collection[str]
) -> dict[str, np.ndarray]:
    """Those of the values that this frame happens not to have, and the `marks`, in which a blank is 0."""
    added: dict[str, np.ndarray] = {}
    for column, values in categories.items():
        present, flags = (
            list(flags_of(column, frame).values()),
            [flag_column(column, value) for value in values],
        )
        if flags[0] in marks:
            added |= {
                flag: rows.to_numpy() for flag, rows in frame.reindex(columns=flags).fillna(0.0).items()
            }
        elif present:
            zeros = np.where(frame[present].isna().all(axis=1), np.nan, 0.0)
            added |= {flag: zeros for flag in flags if flag not in present}
    return added


def unseen_value(frame: pd.DataFrame, categories: Categories) -> str | None:
    """A sentence on the first value in these rows that training never had."""
    for column, values in categories.items():
        for value, flag in flags_of(column, frame).items():
            if value not in values and len(times := frame.index[frame[flag] > 0]):
                return (
                    f"{column!r} is {value!r} at {times[0]:%Y-%m-%d %H:%M}, a value that training never had. "
                    f"The model knows {', '.join(map(repr, values))}."
                )
    return None
