"""Finding spikes in the load from its past alone.

Each value is expected at the one before it, plus the median step at that time of day over the last week.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from lfnet.errors import LfnetError, require_number, require_whole

DAYS = 7
LIMIT = 15  # typical misses: real load is so heavy-tailed that one value in twenty is beyond 3
PATIENCE = 3  # after so many values in a row were replaced, the next is believed
MAD_TO_DEVIATION = 1.4826


def typical_miss(train_load: ArrayLike, steps_per_day: int) -> float:
    """A robust standard deviation of the expectation's error. Zero if the series is too short to tell."""
    load = _checked(train_load, steps_per_day)
    times = np.arange(DAYS * steps_per_day + 1, len(load))
    misses = np.abs(load[times] - load[times - 1] - _usual_steps(load, times, steps_per_day))
    misses = misses[~np.isnan(misses)]
    return MAD_TO_DEVIATION * float(np.median(misses)) if len(misses) else 0.0


def flag_outliers(load: ArrayLike, steps_per_day: int, typical_miss: float) -> np.ndarray:
    """(n,) -> bool (n,): the values over 15 typical misses from their expectation.

    Never flagged: gaps, the first week, and the value after three flags or gaps, so a level shift survives.
    """
    require_number("typical_miss", typical_miss)
    repaired = _checked(load, steps_per_day)
    flags = np.zeros(len(repaired), bool)
    if typical_miss == 0:
        return flags
    replaced = 0
    # A day's usual steps come from earlier days only, so they can be taken for the whole day at once.
    for start in range(DAYS * steps_per_day + 1, len(repaired), steps_per_day):
        times = np.arange(start, min(start + steps_per_day, len(repaired)))
        steps, previous = _usual_steps(repaired, times, steps_per_day), float(repaired[start - 1])
        for t, value, step in zip(times.tolist(), repaired[times].tolist(), steps.tolist(), strict=True):
            expected = previous + step
            flags[t] = suspect = replaced < PATIENCE and abs(value - expected) > LIMIT * typical_miss
            if suspect or math.isnan(value):
                repaired[t] = previous = expected
                replaced += 1
            else:
                previous, replaced = value, 0
    return flags


def _usual_steps(load: np.ndarray, times: np.ndarray, steps_per_day: int) -> np.ndarray:
    """The median of the known steps into each time on the seven days before; NaN if none is known."""
    earlier = times[:, None] - steps_per_day * np.arange(1, DAYS + 1)  # (times, 7)
    steps = np.sort(load[earlier] - load[earlier - 1])  # NaN sorts last
    known, rows = (~np.isnan(steps)).sum(axis=1), np.arange(len(times))
    return (steps[rows, (known - 1) // 2] + steps[rows, known // 2]) / 2


def _checked(load: ArrayLike, steps_per_day: int) -> np.ndarray:
    """A float copy, with infinities as gaps."""
    require_whole("steps_per_day", steps_per_day)
    values = np.asarray(load)
    if values.ndim != 1 or values.dtype.kind not in "iuf":
        raise LfnetError(
            f"Outliers are found in one series of numbers, not in {values.dtype} {values.shape}."
        )
    return np.where(np.isfinite(values), values.astype(np.float64), np.nan)
