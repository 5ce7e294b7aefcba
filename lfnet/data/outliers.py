"""Finding spikes in the load from its past alone.

Each value is expected at the one before it, plus the median step at that time of day over the last week. It is
a spike if its residual exceeds a limit: a fixed one for a model, and one that follows the load for the reader.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from lfnet.errors import LfnetError, require_number, require_whole

DAYS = 7
LIMIT = 15  # standard deviations: real load is so heavy-tailed that one value in twenty is beyond 3
PATIENCE = 3  # after so many values in a row were replaced, the next is believed
MAD_TO_DEVIATION = 1.4826


def typical_miss(train_load: ArrayLike, steps_per_day: int) -> float:
    """A robust standard deviation of the residuals. Zero if the series is too short to tell."""
    load = _checked(train_load, steps_per_day)
    times = np.arange(DAYS * steps_per_day + 1, len(load))
    residuals = np.abs(load[times] - load[times - 1] - _usual_steps(load, times, steps_per_day))
    residuals = residuals[~np.isnan(residuals)]
    return MAD_TO_DEVIATION * float(np.median(residuals)) if len(residuals) else 0.0


def flag_outliers(load: ArrayLike, steps_per_day: int, typical_miss: float) -> np.ndarray:
    """(n,) -> bool (n,): the values over 15 times `typical_miss` from their expectation.

    Never flagged: gaps, the first week, and the value after three flags or gaps, so a level shift survives.
    """
    require_number("typical_miss", typical_miss)
    values = _checked(load, steps_per_day)
    if typical_miss == 0:
        return np.zeros(len(values), bool)
    return _flags(values, steps_per_day, LIMIT * typical_miss)


def spike_starts(load: np.ndarray, steps_per_day: int) -> np.ndarray:
    """(n,) -> bool (n,): where spikes begin, in load that has no training span to take a limit from."""
    period = steps_per_day if steps_per_day > 1 else 7
    # A blank week before the load lets its first week be judged too.
    lead = DAYS * period + 1
    flags = _flags(np.pad(load, (lead, -len(load) % period), constant_values=np.nan), period, None)
    # What also happened a week before is a habit.
    is_new = flags & ~np.roll(flags, 1) & ~np.roll(flags, 7 * steps_per_day)
    return is_new[lead : lead + len(load)]


def _flags(load: np.ndarray, day: int, fixed_limit: float | None) -> np.ndarray:
    """Spikes and gaps are replaced by their expectation, so that the way back from a spike is no second one."""
    first = DAYS * day + 1
    judged = np.arange(first, len(load))
    residuals = np.abs(load[judged] - (load[judged - 1] + _usual_steps(load, judged, day)))
    starts = judged[::day]
    if fixed_limit is None:
        limits = _running_limits(load[first:].reshape(-1, day), residuals.reshape(-1, day))
    else:
        limits = np.full(len(starts), fixed_limit)
    is_odd = np.isnan(load[first:]) | (residuals > limits.repeat(day)[: len(residuals)])
    has_odd = np.logical_or.reduceat(is_odd, starts - first)
    repaired, flags = load.copy(), np.zeros(len(load), bool)
    replaced, last_replaced = 0, -first
    for start, limit, is_odd_day in zip(starts.tolist(), limits.tolist(), has_odd.tolist(), strict=True):
        if not is_odd_day and start - last_replaced > first:
            continue  # no replacement reaches this day, so its residuals stand
        # A day's usual steps come from earlier days only, so they can be taken for the whole day at once.
        times = np.arange(start, min(start + day, len(load)))
        steps, previous = _usual_steps(repaired, times, day), float(repaired[start - 1])
        for t, value, step in zip(times.tolist(), load[times].tolist(), steps.tolist(), strict=True):
            expected = previous + step
            if math.isnan(value) or (replaced < PATIENCE and abs(value - expected) > limit):
                repaired[t] = previous = expected
                flags[t], replaced, last_replaced = not math.isnan(value), replaced + 1, t
            else:
                previous, replaced = value, 0
    return flags


def _running_limits(load: np.ndarray, residuals: np.ndarray) -> np.ndarray:
    """(days, steps) -> (days,): each day's limit, from the seven days before it."""
    # On smooth load even a small step is many deviations, and on intermittent load every step is.
    floors = [
        LIMIT * MAD_TO_DEVIATION * _median(residuals),
        3 * np.fmax.reduce(residuals, axis=1),
        0.15 * _median(np.abs(load)),
    ]
    padded = np.pad(floors, ((0, 0), (DAYS, 0)), constant_values=np.nan)[:, :-1]
    limits = _median(np.lib.stride_tricks.sliding_window_view(padded, DAYS, axis=1)).max(axis=0)
    return np.where(limits > 0, limits, np.inf)


def _usual_steps(load: np.ndarray, times: np.ndarray, day: int) -> np.ndarray:
    """The median step into each time on the seven days before."""
    earlier = times[:, None] - day * np.arange(1, DAYS + 1)  # (times, 7)
    return _median(load[earlier] - load[earlier - 1])


def _median(values: np.ndarray) -> np.ndarray:
    """Of the known values along the last axis; NaN if there are none. Far quicker than `np.nanmedian`."""
    ordered = np.sort(values).reshape(-1, values.shape[-1])  # NaN sorts last
    known, rows = (~np.isnan(ordered)).sum(axis=1), np.arange(len(ordered))
    return ((ordered[rows, (known - 1) // 2] + ordered[rows, known // 2]) / 2).reshape(values.shape[:-1])


def _checked(load: ArrayLike, steps_per_day: int) -> np.ndarray:
    """A float copy, with infinities as gaps."""
    require_whole("steps_per_day", steps_per_day)
    values = np.asarray(load)
    if values.ndim != 1 or values.dtype.kind not in "iuf":
        raise LfnetError(
            f"Outliers are found in one series of numbers, not in {values.dtype} {values.shape}."
        )
    return np.where(np.isfinite(values), values.astype(np.float64), np.nan)
