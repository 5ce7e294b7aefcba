"""The envelope of an oscillation, and its entropy."""

import numpy as np
from scipy.fft import irfft, rfft
from scipy.special import entr


def envelope(signals: np.ndarray) -> np.ndarray:
    """(..., n) -> (..., n): the magnitude of the analytic signal."""
    # The inverse drops the imaginary parts at zero and at Nyquist, as the Hilbert transform asks.
    quadrature = irfft(-1j * rfft(signals), signals.shape[-1])
    return np.abs(signals + 1j * quadrature)


def envelope_entropy(signals: np.ndarray) -> np.ndarray:
    """(..., n) -> (...): `log10 n` for a steady oscillation and for silence, less for bursts."""
    amplitude = envelope(signals).astype(np.float64, copy=False)
    amplitude[~amplitude.any(axis=-1)] = 1.0
    shares = amplitude / amplitude.sum(axis=-1, keepdims=True)
    return entr(shares).sum(axis=-1) / np.log(10)
