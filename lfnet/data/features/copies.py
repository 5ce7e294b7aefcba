"""A known input that is the load under another name, which would hand every forecast its answer."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from lfnet.data.features.impossible import AIR_TEMPERATURES
from lfnet.data.roles import role_of
from lfnet.data.series import Frames
from lfnet.errors import LfnetError, warn

FEWEST_VALUES = 20  # a plan of a few states may well set the load
LEAST_RANGE = 3.0  # degrees
JUDGED_ROWS, FAULTY = 10_000, 0.01
# The least correlation with the load, and of their changes from the day before. A good forecast of the load
# passes the first, but not the second. Weather is held to less, since none follows a real load that closely.
OF_WEATHER, OF_OTHERS = (0.997, 0.97), (0.999, 0.995)


def refuse_copies(training: Frames, known: Sequence[str]) -> None:
    for frame in training.values():
        day = int(frame.index.searchsorted(frame.index[0] + pd.Timedelta(days=1)))
        load = frame["load"].to_numpy(float)
        for column in known:
            values = frame[column].to_numpy(float)
            level, change = OF_WEATHER if role_of(column) in ("temperature", "weather") else OF_OTHERS
            if (
                (alike := _correlation(values, load)) >= level
                and _correlation(values[day:] - values[:-day], load[day:] - load[:-day]) >= change
                and frame[column].nunique() >= FEWEST_VALUES
            ):
                message = (
                    f"The known input {column!r} is all but a copy of the load (correlation {alike:.4f}), so "
                    "every forecast would be told its answer. Check that each heading stands above its own "
                    f"column. If it does, make {column!r} past only, by naming it in data.past and not in data.known."
                )
                if role_of(column) != "temperature" or not _may_be_a_cause(values, load):
                    raise LfnetError(message)
                warn(message)


def _may_be_a_cause(temperature: np.ndarray, load: np.ndarray) -> bool:
    """Load that was made up as a base plus a slope follows a real temperature exactly. A copy has no base."""
    (low, middle, high), (least, usual, most) = (
        np.nanquantile(x, [0.1, 0.5, 0.9]) for x in (temperature, load)
    )
    coldest, hottest = AIR_TEMPERATURES["°F"]
    is_air = coldest < low and low + LEAST_RANGE < high < hottest
    return bool(is_air and abs(usual - middle * (most - least) / (high - low)) > 0.1 * abs(usual))


def _correlation(a: np.ndarray, b: np.ndarray) -> float:
    """Without the few rows that fit worst, so that a faulty reading does not hide a copy."""
    both = np.stack([a, b])[:, ~np.isnan(a + b)][:, -JUDGED_ROWS:]
    if both.shape[1] < FEWEST_VALUES or not np.ptp(both, axis=1).all():
        return 0.0
    standard = (both - both.mean(axis=1, keepdims=True)) / both.std(axis=1, keepdims=True)
    apart = np.abs(standard[0] - np.sign(standard[0] @ standard[1]) * standard[1])
    both = both[:, apart <= np.quantile(apart, 1 - FAULTY)]
    return abs(np.corrcoef(both)[0, 1]) if np.ptp(both, axis=1).all() else 0.0
