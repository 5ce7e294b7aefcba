"""A text column that the user names as an input, as one column of 0 and 1 for each of its values."""

import numpy as np
import pandas as pd

from lfnet.data.reading.choices import Choices
from lfnet.data.reading.columns.numbers import MISSING
from lfnet.data.versions import flag_column
from lfnet.errors import LfnetError

MOST_VALUES = 50


def is_category(name: str, choices: Choices) -> bool:
    """Whether a model has learned it as text. A short file's values may all look like numbers, or like "no"."""
    return name in choices.hints.get("categories", ())


def category_flags(column: pd.Series, choices: Choices) -> dict[str, np.ndarray]:
    """Empty for a column that is not named. Case and outer spaces make no other value, and a blank is NaN."""
    name = str(column.name)
    if not any(name in choices.hints.get(key, ()) for key in ("known", "past", "categories")):
        return {}
    codes, cells = pd.factorize(column)
    words = np.array([*(" ".join(str(cell).split()).casefold() for cell in cells), ""], object)
    # As the name of a kind of day, "none" is a value.
    is_blank = np.array([word != "none" and (not word or bool(MISSING.fullmatch(word))) for word in words])
    if len(values := sorted(set(words[~is_blank]))) > MOST_VALUES:
        raise LfnetError(
            f"The text column {name!r} has {len(values):,} different values, and an input may have {MOST_VALUES}. "
            "Group them, or take it out of data.known and data.past."
        )
    return {flag_column(name, value): np.where(is_blank, np.nan, words == value)[codes] for value in values}
