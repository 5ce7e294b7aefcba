"""Choosing input columns by their correlation with the load."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lfnet.errors import LfnetError, require_whole

FEWEST_ROWS = 3  # any two points correlate perfectly
DECIMALS = 12  # the same quantity in two units must tie, not be ranked by round-off


def most_correlated(frame: pd.DataFrame, load: ArrayLike, keep: int) -> list[str]:
    """The `keep` columns of largest absolute Pearson correlation, strongest first. Pass training rows only.

    Each column is judged on the rows where both it and the load are known. A constant one scores zero, and
    ties go to the earlier column.
    """
    require_whole("The number of columns to keep", keep)
    target = np.asarray(load, np.float64)
    if target.shape != (len(frame),):
        raise LfnetError(f"Selection needs one load for each of {len(frame)} rows, not {target.shape}.")
    strengths = []
    for name, column in frame.items():
        if not pd.api.types.is_numeric_dtype(column):
            raise LfnetError(f"The column {name!r} is not numeric, so it has no correlation. Leave it out.")
        strengths.append(_strength(column.to_numpy(np.float64, na_value=np.nan), target))
    return frame.columns[np.argsort(np.negative(strengths), kind="stable")[:keep]].tolist()


def _strength(values: np.ndarray, load: np.ndarray) -> float:
    pairs = np.stack([values, load])[:, np.isfinite(values) & np.isfinite(load)]  # (2, rows)
    if pairs.shape[1] < FEWEST_ROWS or not np.ptp(pairs, axis=1).all():
        return 0.0
    return round(abs(np.corrcoef(pairs / np.abs(pairs).max(axis=1, keepdims=True))[0, 1]), DECIMALS)
