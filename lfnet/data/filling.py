"""Fills gaps from the past only, so that a filled value is the same whatever follows it."""

import numpy as np
import pandas as pd


def fill_forward(values: np.ndarray) -> np.ndarray:
    """The last value. A gap at the very start stays."""
    return pd.Series(values).ffill().to_numpy()


def fill_periodic(values: np.ndarray, day: int) -> np.ndarray:
    """The value measured a week earlier, else that of a day earlier, else the last one."""
    filled = values.copy()
    for row in np.flatnonzero(np.isnan(values)):
        for source, lag in ((values, 7 * day), (filled, day), (filled, 1)):
            if row >= lag and not np.isnan(source[row - lag]):
                filled[row] = source[row - lag]
                break
    return filled
