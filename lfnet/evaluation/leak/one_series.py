"""The audit and the whole-series decomposition each look at a single load."""

import pandas as pd

from lfnet.data.series import by_series
from lfnet.errors import LfnetError


def one_series(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame's only series, from its first measured load to its last."""
    frames = by_series(frame)
    if len(frames) > 1:
        raise LfnetError(
            f"The data holds {len(frames)} series. Pick one, as in data.series={next(iter(frames))}."
        )
    (only,) = frames.values()
    return only.loc[only["load"].first_valid_index() : only["load"].last_valid_index()]
