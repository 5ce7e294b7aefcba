"""Weather that cannot have been. Each verdict rests on the value itself and earlier ones only."""

import numpy as np

from lfnet.data.roles import role_of

DEGREES_PER_CELSIUS = {"°C": 1.0, "K": 1.0, "°F": 1.8}
AIR_TEMPERATURES = {"°C": (-70, 60), "K": (203, 333), "°F": (-94, 140)}
MISSING_CODES = (-99, -99.9, -99.99, -999, -999.9, -9999, 999.9, 9999, 9999.9, 99999)
LARGEST_JUMP = {"hour": 20.0, "day": 30.0}  # °C
USUAL_STEPS, RESTLESS = 96, 10.0  # a jump must also be so many times the median of the last steps
UNIT_SECONDS = 2 * 86_400
PATIENCE_SECONDS = 3 * 3600  # after which a jump to a possible temperature was real


def temperature_unit(mean: float, std: float) -> str:
    """Guessed from the column's values: no climate's warm days reach 55 °C, and all reach 55 °F."""
    return "K" if mean > 200 else "°F" if mean + 2 * std > 55 else "°C"


def patience(step_seconds: int) -> int:
    return max(1, PATIENCE_SECONDS // step_seconds)


def is_missing_code(values: np.ndarray, mean: float, std: float) -> np.ndarray:
    """A mask of the codes such as -999, where they lie too far from training's `mean` to be real values."""
    return np.isin(values, MISSING_CODES) & (np.abs(values - mean) > 4 * std)


def impossible(column: str, values: np.ndarray, mean: float, std: float, step_seconds: int) -> np.ndarray:
    """A mask of the codes for a missing value, and of temperatures that jump away. `mean` and `std` are training's."""
    if (role := role_of(column)) not in ("temperature", "weather"):
        return np.zeros(len(values), bool)
    flags = is_missing_code(values, mean, std)
    if role == "weather":
        return flags
    unit, rows = temperature_unit(mean, std), np.flatnonzero(~np.isnan(values) & ~flags)
    jumps = np.interp(np.diff(rows) * step_seconds, [3600, 86_400], [*LARGEST_JUMP.values()])
    limits, known = np.maximum(jumps * DEGREES_PER_CELSIUS[unit], 2 * std), values[rows]
    low, high = AIR_TEMPERATURES[unit]
    # A column in tenths, say, has no known bounds.
    is_beyond, end = ((known < low) | (known > high)) & (low < mean - 2 * std and mean + 2 * std < high), 0
    for before in np.flatnonzero(np.abs(np.diff(known)) > limits):
        if before < end or (is_beyond[before] and not is_beyond[before + 1]):
            continue
        lately = np.abs(np.diff(known[max(0, before - USUAL_STEPS) : before + 1]))
        if len(lately) and abs(known[before + 1] - known[before]) < RESTLESS * np.median(lately):
            continue
        end = int(before) + 1
        while end < len(rows) and abs(known[end] - known[before]) > limits[before]:
            if end - before > patience(step_seconds) and not is_beyond[end]:
                break
            end += 1
        flags[rows[before + 1 : end]] = True
        # A change of unit begins with a jump, and may become impossible only by the afternoon.
        soon = slice(end, rows.searchsorted(rows[before] + UNIT_SECONDS // step_seconds))
        flags[rows[soon]] |= is_beyond[soon]
    return flags
