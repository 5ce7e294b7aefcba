"""Sifting a series into intrinsic mode functions (Huang et al., 1998), by the default rules of EMD-signal.

The thresholds are absolute, so series must come standardised.
"""

import numpy as np

from lfnet.decomp.compiling import compiled

SHORTEST = 16  # samples of a series
MIRRORED = 2  # extrema of each kind reflected beyond each end
MAX_SIFTS = 999
MAX_IMFS = 64  # each IMF about halves the extrema, so this only guarantees an end
SCALED_CHANGE, RELATIVE_CHANGE, ENERGY_CHANGE = 0.001, 0.2, 0.2  # a sift below any of these has settled
SILENT_ENERGY, SPENT_RANGE, SPENT_SUM = 1e-10, 0.001, 0.005
UPPER, LOWER = 0, 1


@compiled
def sift(windows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Float64 (B, n) -> components (C, n) and their windows (C,): IMFs fast to slow, then the trend."""
    count, length = windows.shape
    found, owners = [], []
    for window in range(count):
        rest = windows[window].copy()
        for _ in range(MAX_IMFS):
            imf = rest.copy()
            is_imf, turns = _refine(imf)
            if not is_imf:
                break
            remainder = rest - imf
            spent = np.ptp(remainder) < SPENT_RANGE or np.abs(remainder).sum() < SPENT_SUM
            if not spent or turns > 2:
                found.append(imf)
                owners.append(window)
                rest = remainder
            if spent:
                break
        found.append(rest)
        owners.append(window)
    components = np.empty((len(found), length))
    for row, component in enumerate(found):
        for t in range(length):
            components[row, t] = component[t]
    return components, np.array(owners)


@compiled
def local_mean(series: np.ndarray) -> tuple[bool, np.ndarray]:
    """Whether the series (n,) has an IMF, and what remains without its first."""
    imf = series.copy()
    is_imf, _ = _refine(imf)
    return is_imf, series - imf if is_imf else series


@compiled
def _refine(imf: np.ndarray) -> tuple[bool, int]:
    """Subtracts the envelopes' mean until `imf` settles. Returns whether it oscillates, and its extrema."""
    room = len(imf) // 2 + 2 * MIRRORED + 1
    extrema, knots = np.empty((2, room + 1), np.int64), np.empty(room, np.int64)
    heights, scratch, mean = np.empty(room), np.empty((4, room)), np.empty(len(imf))
    peaks, troughs = _find_extrema(imf, extrema)
    for _ in range(MAX_SIFTS):
        if peaks + troughs <= 2:
            return False, peaks + troughs
        mean[:] = 0.0
        straddles_zero = True
        for side in (UPPER, LOWER):
            same = extrema[side, : peaks if side == UPPER else troughs]
            other = extrema[1 - side, : troughs if side == UPPER else peaks]
            sign = 1.0 if side == UPPER else -1.0
            count = _place_knots(imf, same, other, sign, knots, heights)
            for knot in range(count):
                straddles_zero &= sign * heights[knot] >= 0
            _add_half_spline(knots[:count], heights[:count], scratch, mean)
        settled = straddles_zero and _is_small(mean, imf)
        for t in range(len(imf)):
            imf[t] -= mean[t]
        peaks, troughs = _find_extrema(imf, extrema)
        if settled and abs(peaks + troughs - _zero_crossings(imf)) < 2:
            break
    return True, peaks + troughs


@compiled
def _is_small(mean: np.ndarray, imf: np.ndarray) -> bool:
    change = before = after = 0.0
    for t in range(len(imf)):
        change += mean[t] ** 2
        before += imf[t] ** 2
        after += (imf[t] - mean[t]) ** 2
    if after < SILENT_ENERGY:
        return False
    if change < ENERGY_CHANGE * before or change < SCALED_CHANGE * np.ptp(imf):
        return True
    relative = 0.0
    for t in range(len(imf)):
        relative += (mean[t] / (imf[t] - mean[t])) ** 2
    return relative < RELATIVE_CHANGE


@compiled
def _find_extrema(values: np.ndarray, extrema: np.ndarray) -> tuple[int, int]:
    """Writes where the peaks and the troughs are, and counts them. A plateau counts at its middle."""
    peaks = troughs = arrived = 0
    rose = fell = False
    for t in range(1, len(values)):
        if values[t] == values[t - 1]:
            continue
        rises = values[t] > values[t - 1]
        middle = arrived if arrived == t - 1 else int(np.rint((arrived + t - 1) / 2))
        # Written always and kept only at a turn, since a branch here is mispredicted at every extremum.
        extrema[UPPER, peaks] = extrema[LOWER, troughs] = middle
        peaks += rose & (not rises)
        troughs += fell & rises
        rose, fell, arrived = rises, not rises, t
    return peaks, troughs


@compiled
def _zero_crossings(values: np.ndarray) -> int:
    crossings = int(values[0] == 0)
    for t in range(1, len(values)):
        crossings += (values[t] * values[t - 1] < 0) | ((values[t] == 0) & (values[t - 1] != 0))
    return crossings


@compiled
def _place_knots(
    values: np.ndarray,
    same: np.ndarray,
    other: np.ndarray,
    sign: float,
    knots: np.ndarray,
    heights: np.ndarray,
) -> int:
    """Writes and counts an envelope's knots in order: the extrema of its kind, `same`, between their reflections."""
    count = 0
    axis, skipped, with_end = _reflection(values, same, other, sign, 0)
    for rank in range(min(len(same), skipped + MIRRORED - with_end) - 1, skipped - 1, -1):
        knots[count], heights[count] = 2 * axis - same[rank], values[same[rank]]
        count += 1
    if with_end:
        knots[count], heights[count] = 0, values[0]
        count += 1
    for position in same:
        knots[count], heights[count] = position, values[position]
        count += 1
    axis, skipped, with_end = _reflection(values, same[::-1], other[::-1], sign, len(values) - 1)
    if with_end:
        knots[count], heights[count] = len(values) - 1, values[-1]
        count += 1
    for rank in range(skipped, min(len(same), skipped + MIRRORED - with_end)):
        knots[count], heights[count] = 2 * axis - same[-1 - rank], values[same[-1 - rank]]
        count += 1
    return count


@compiled
def _reflection(
    values: np.ndarray, same: np.ndarray, other: np.ndarray, sign: float, end: int
) -> tuple[int, int, int]:
    """How to reflect at `end`, given extrema listed from that end inwards.

    Returns the axis, and as 0 or 1 whether one of `same` lies on it and whether the end is a knot.
    """
    same_is_outer = abs(same[0] - end) < abs(other[0] - end)
    outer, inner = (same, other) if same_is_outer else (other, same)
    overshoot = (values[inner[0]] - values[end]) * (sign if same_is_outer else -sign)
    if overshoot >= 0:  # the end lies beyond the inner envelope, which must then pass through it
        return end, 0, int(not same_is_outer)
    reach = min(
        abs(outer[min(MIRRORED, len(outer) - 1)] - outer[0]),
        abs(inner[min(MIRRORED, len(inner)) - 1] - outer[0]),
    )
    if reach < abs(outer[0] - end):  # reflections about the outermost extremum would not cover the end
        return end, 0, 0
    return outer[0], int(same_is_outer), 0


@compiled
def _add_half_spline(knots: np.ndarray, heights: np.ndarray, scratch: np.ndarray, mean: np.ndarray) -> None:
    """Adds half the cubic spline through the knots to `mean`: not-a-knot, or natural through three."""
    width, chord, upper, tangent = scratch[0], scratch[1], scratch[2], scratch[3]
    last = len(knots) - 1
    for i in range(last):
        width[i] = knots[i + 1] - knots[i]
        chord[i] = (heights[i + 1] - heights[i]) / width[i]
    # The tangents solve a tridiagonal system, by elimination down and substitution up.
    upper[0], tangent[0] = _end_equation(width[0], width[1], chord[0], chord[1], last == 2)
    for i in range(1, last):
        pivot = 1 / (2 * (width[i - 1] + width[i]) - width[i] * upper[i - 1])
        upper[i] = width[i - 1] * pivot
        tangent[i] = (
            3 * (width[i] * chord[i - 1] + width[i - 1] * chord[i]) - width[i] * tangent[i - 1]
        ) * pivot
    lower, right = _end_equation(
        width[last - 1], width[last - 2], chord[last - 1], chord[last - 2], last == 2
    )
    tangent[last] = (right - lower * tangent[last - 1]) / (1 - lower * upper[last - 1])
    for i in range(last - 1, -1, -1):
        tangent[i] -= upper[i] * tangent[i + 1]
    for i in range(last):
        bend = (tangent[i] + tangent[i + 1] - 2 * chord[i]) / width[i]
        cubic, square = bend / width[i], (chord[i] - tangent[i]) / width[i] - bend
        knot, height, linear = knots[i], heights[i], tangent[i]
        for t in range(max(knot, 0), min(knots[i + 1] + (i == last - 1), len(mean))):
            step = float(t - knot)
            mean[np.uintp(t)] += 0.5 * (height + step * (linear + step * (square + step * cubic)))


@compiled
def _end_equation(
    width: float, next_width: float, chord: float, next_chord: float, natural: bool
) -> tuple[float, float]:
    """(a, b) in `the end's tangent + a * its neighbour's = b`."""
    if natural:
        return 0.5, 1.5 * chord
    both = width + next_width
    right = ((width + 2 * both) * next_width * chord + width**2 * next_chord) / both
    return both / next_width, right / next_width
