"""Learning the filter bank of feature mode decomposition (Miao et al., 2023)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import irfft, next_fast_len, rfft

from lfnet.decomp.envelope import envelope

RIDGE = 1e-10  # of the mean diagonal: a filtered signal leaves its autocorrelation matrix near singular
GRAM_ROWS = 2**15


@dataclass
class Candidate:
    """One filter of the bank. Each sweep filters the last sweep's output, so the taps cascade."""

    taps: np.ndarray  # (L,), the latest stage
    cascade: np.ndarray  # all stages convolved
    output: np.ndarray  # (n,), the signal through the cascade


def learn_filters(
    signal: np.ndarray,
    modes: int,
    bank: int,
    taps: int,
    iterations: int,
    longest_period: int,
    prune: str,
    advance: Callable[[], None] = lambda: None,
) -> list[Candidate]:
    """Adapts `bank` band-passes to the signal, and drops one after each sweep until `modes` are left."""
    candidates = [Candidate(band, np.ones(1), signal) for band in _band_passes(bank, taps)]
    updates = max(iterations - 2 * (bank - modes), 1) - 1
    while True:
        for candidate in candidates:
            _adapt(candidate, updates, longest_period)
            advance()
        if len(candidates) == modes:
            return candidates
        del candidates[redundant([candidate.output for candidate in candidates], prune, longest_period)]
        updates = 1


def redundant(outputs: list[np.ndarray], prune: str, longest_period: int) -> int:
    """The weaker of the two most correlated outputs, by `energy` or by correlated `kurtosis`."""
    likeness = np.triu(np.abs(np.corrcoef(outputs)) + 1, 1)  # + 1 keeps the diagonal from tying with zero

    def strength(index: int) -> float:
        output = outputs[index]
        if prune == "energy":
            return float(output @ output)
        centred = output - output.mean()
        period = _period(output, longest_period)
        return float(np.sum((centred[period:] * centred[:-period]) ** 2) / (centred @ centred) ** 2)

    return min(divmod(int(likeness.argmax()), len(outputs)), key=strength)


def _band_passes(bank: int, taps: int) -> np.ndarray:
    """(bank, taps): Hann-windowed filters for equal bands up to Nyquist, each of gain 1 at its middle."""
    lags = np.arange(taps) - (taps - 1) / 2
    middles = (np.arange(bank)[:, None] + 0.5) / (2 * bank)  # (bank, 1), in cycles per sample
    carriers = np.cos(2 * np.pi * middles * lags)
    filters = np.hanning(taps) * np.sinc(lags / (2 * bank)) * carriers
    return filters / (filters * carriers).sum(axis=1, keepdims=True)


def _adapt(candidate: Candidate, updates: int, longest_period: int) -> None:
    """Takes fixed-point steps towards the taps whose output has the greatest correlated kurtosis."""
    source, taps = candidate.output, candidate.taps
    padded = np.concatenate([np.zeros(len(taps) - 1), source])
    gram = _regularised(_gram(padded, len(taps)))
    period = _period(source, longest_period)
    for remaining in reversed(range(updates)):
        output = np.convolve(padded, taps, "valid")
        now, earlier = output[period:], output[:-period]
        pull = np.zeros_like(output)  # the derivative of the kurtosis' numerator by each output sample
        pull[period:] += now * earlier**2
        pull[:-period] += now**2 * earlier
        step = np.linalg.solve(gram, np.correlate(padded, pull, "valid")[::-1])
        if not step.any():  # nothing recurs after one period, as with a lone spike
            break
        step /= np.abs(step).max()
        taps = step / np.linalg.norm(step)
        if remaining:
            period = _period(output, longest_period)
    candidate.taps = taps
    candidate.cascade = np.convolve(candidate.cascade, taps)
    candidate.output = np.convolve(padded, taps, "valid")


def _gram(padded: np.ndarray, taps: int) -> np.ndarray:
    lagged = sliding_window_view(padded, taps)[:, ::-1]  # (n, L), a view that is copied in pieces
    pieces = (lagged[start : start + GRAM_ROWS].copy() for start in range(0, len(lagged), GRAM_ROWS))
    return sum((piece.T @ piece for piece in pieces), np.zeros((taps, taps)))


def _regularised(gram: np.ndarray) -> np.ndarray:
    return gram + RIDGE * (gram.diagonal().mean() or 1.0) * np.eye(len(gram))


def _period(signal: np.ndarray, longest: int) -> int:
    """The lag at which the envelope is most like itself, past its autocorrelation's first zero."""
    swing = envelope(signal)
    size = next_fast_len(len(signal) + longest, real=True)
    correlation = irfft(np.abs(rfft(swing - swing.mean(), size)) ** 2, size)[: longest + 1]
    first = 1 + int(np.argmax(correlation[1:] <= 0))
    return min(first + int(correlation[first:].argmax()), len(signal) // 2 - 1)
