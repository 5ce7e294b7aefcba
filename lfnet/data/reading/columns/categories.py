"""A text column that the user names as an input, as one column of 0 and 1 for each of its values."""

import numpy as np
import pandas as pd

from lfnet.data.reading.choices import Choices


def category_flags(column: pd.Series, choices: Choices) -> dict[str, np.ndarray]:
    """Empty for a column that is not named."""
    return {}
