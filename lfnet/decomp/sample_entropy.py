"""Sample entropy (Richman and Moorman, 2000), with templates of two samples."""

import numpy as np

from lfnet.decomp.compiling import compiled

TOLERANCE = 0.2  # of the signal's standard deviation


def sample_entropy(signals: np.ndarray) -> np.ndarray:
    """Finite (C, n) -> (C,): zero for a constant, infinite where no three samples ever repeat."""
    centred = np.ascontiguousarray(signals, np.float64) - signals[:, :1]
    peak = np.abs(centred).max(axis=1, keepdims=True)
    unit = np.ldexp(centred, -np.frexp(peak)[1])  # exact, and the squares cannot overflow
    return _entropies(unit, TOLERANCE * unit.std(axis=1))


@compiled
def _entropies(signals: np.ndarray, radii: np.ndarray) -> np.ndarray:
    entropies = np.zeros(len(signals))
    for row in range(len(signals)):
        if radii[row] > 0:
            pairs, triples = _count_matches(signals[row], radii[row])
            entropies[row] = np.log(pairs / triples) if triples else np.inf
    return entropies


@compiled
def _count_matches(signal: np.ndarray, radius: float) -> tuple[int, int]:
    """How many pairs of templates agree within `radius` on two samples, and how many on three."""
    count = max(len(signal) - 2, 0)
    # Sorted into shelves by first sample, a template can match only on its own shelf or a neighbouring one.
    low, shelves_per_unit = signal.min(), 1 / (radius * (1 + 1e-9))
    shelf = np.empty(count, np.int64)
    ends = np.zeros(int((signal.max() - low) * shelves_per_unit) + 3, np.int64)
    for t in range(count):
        shelf[t] = int((signal[t] - low) * shelves_per_unit)
        ends[shelf[t] + 1] += 1
    for level in range(1, len(ends)):
        ends[level] += ends[level - 1]
    first, second, third = np.empty(count), np.empty(count), np.empty(count)
    for t in range(count):
        place = ends[shelf[t]]
        first[place], second[place], third[place] = signal[t], signal[t + 1], signal[t + 2]
        ends[shelf[t]] += 1
    pairs = triples = level = 0
    for i in range(count):
        while ends[level] <= i:
            level += 1
        for j in range(np.uintp(i + 1), np.uintp(ends[level + 1])):  # unsigned indices let it vectorise
            near = (abs(first[j] - first[i]) <= radius) & (abs(second[j] - second[i]) <= radius)
            pairs += near
            triples += near & (abs(third[j] - third[i]) <= radius)
    return pairs, triples
