"""What a running total has counted from one reading to the next. Each verdict rests on no later reading."""

import numpy as np

from lfnet.data.reading.choices import DAY

_REMEMBERED = 300  # readings, whose largest rise says what is plausible


def rises_of(readings: np.ndarray, wall: np.ndarray, step: float) -> tuple[np.ndarray, np.ndarray]:
    """Each reading's rise, NaN where unknown, and whether it was counted across a roll-over or a reset."""
    moves = np.diff(readings, prepend=np.nan)
    sizes, bridged = np.where(moves < 0, np.nan, moves), np.zeros(len(moves), bool)
    falls, rises = np.flatnonzero(moves < 0), np.flatnonzero(moves > 0)
    rounded = np.round(wall / 300) * 300
    fall_times = set(rounded[falls - 1])
    for fall in falls:
        old, new = readings[fall - 1], readings[fall]
        plausible = 3 * np.nanmax(sizes[max(fall - _REMEMBERED, 0) : fall], initial=0)
        rolled = 10 ** np.ceil(np.log10(max(old, 1))) - old + new
        # What was used between the last reading and a reset is lost, unless there was no time for it.
        is_brief = wall[fall] - wall[fall - 1] <= step / 10
        is_on_time = rounded[fall - 1] % DAY == 0 or rounded[fall - 1] - DAY in fall_times
        if old > 20 * plausible and new >= 0 and rolled <= plausible:
            sizes[fall] = rolled
        elif 0 <= new <= min(plausible, old / 2) and (is_brief or (is_on_time and new > 0)):
            sizes[fall] = new
        bridged[fall] = np.isfinite(sizes[fall])
        is_daily = is_on_time or rounded[fall] % DAY == 0
        if new == 0 and not bridged[fall] and not is_daily:  # until it moves, the meter may be gone
            sizes[fall : fall + np.argmax(np.append(readings[fall:] != 0, True))] = np.nan
        # A logger that has lost its meter writes 0 or an old value for a while, and then the true total again.
        for back in rises[np.searchsorted(rises, fall) :][:1]:
            if readings[back] >= old and (moves[back] > plausible or not bridged[fall]):
                sizes[back] = np.nan
    return sizes, bridged
