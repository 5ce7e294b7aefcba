"""What a decomposition did to one series. `load` is (n,); `channels` is (modes + 1, n), residual last."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy.fft import rfft, rfftfreq

from lfnet.decomp.base import deviation, is_flat
from lfnet.decomp.envelope import envelope_entropy
from lfnet.decomp.sample_entropy import sample_entropy
from lfnet.decomp.vmd import VMD
from lfnet.errors import LfnetError

ENTROPY_SAMPLES = 20_000  # sample entropy takes quadratic time, so it is measured on the latest ones
ROUND_OFF = 64  # machine epsilons of the load: a channel that varies less is empty
HOUR, DAY = 3600, 86_400


def channel_names(count: int) -> list[str]:
    return [*(f"mode_{number}" for number in range(1, count)), "residual"]


def period_text(frequency: float, step: pd.Timedelta) -> str:
    """A frequency in cycles per sample as a period: `45 min`, `24 h`, `7 d`. Zero is `trend`, NaN `-`."""
    if not frequency > 0:
        return "trend" if frequency == 0 else "-"
    seconds = step.total_seconds() / frequency
    size, unit = (60, "min") if seconds < HOUR else (HOUR, "h") if seconds < 2 * DAY else (DAY, "d")
    return f"{float(f'{seconds / size:.3g}'):g} {unit}"


def spectra(signals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(C, n) -> frequencies above zero (n // 2,), in cycles per sample, and amplitudes (C, n // 2)."""
    length = signals.shape[1]
    return rfftfreq(length)[1:], np.abs(rfft(_centred(signals)))[:, 1:] * (2 / length)


def empty_channels(load: np.ndarray, channels: np.ndarray) -> np.ndarray:
    """(C,): which channels are constant, or nothing but round-off."""
    _check(load, channels)
    epsilon = np.finfo(np.result_type(channels, np.float32)).eps
    return np.ptp(channels, axis=1) <= ROUND_OFF * epsilon * np.abs(load).max()


def channel_summary(load: np.ndarray, channels: np.ndarray, step: pd.Timedelta) -> pd.DataFrame:
    """A row per channel, its mean set aside. An empty channel has NaN for its frequencies and entropies.

    `frequency` (cycles per sample) and `centre` (as a period) are the mean by power; `peak` is the period of
    the strongest line. `variance_share` is of the load's; shares sum to 1 less the orthogonality index.
    """
    empty = empty_channels(load, channels)
    unit = _centred(channels) / _standard_deviation(load)
    frequencies, amplitudes = spectra(unit)
    power = amplitudes**2
    centres = power @ frequencies / np.where(empty, np.nan, power.sum(axis=1))
    peaks = np.where(empty, np.nan, frequencies[power.argmax(axis=1)])
    return pd.DataFrame(
        {
            "channel": channel_names(len(channels)),
            "frequency": centres,
            "centre": [period_text(centre, step) for centre in centres],
            "peak": [period_text(peak, step) for peak in peaks],
            "variance_share": np.where(empty, 0.0, unit.var(axis=1)),
            "envelope_entropy": np.where(empty, np.nan, envelope_entropy(unit)),
            "sample_entropy": np.where(empty, np.nan, sample_entropy(unit[:, -ENTROPY_SAMPLES:])),
        }
    )


def orthogonality_index(load: np.ndarray, channels: np.ndarray) -> float:
    """The covariances between different channels, summed, over the load's variance: 0 if none overlap."""
    _check(load, channels)
    unit = _centred(channels) / _standard_deviation(load)
    products = unit @ unit.T / len(load)  # (C, C)
    return float(products.sum() - products.trace())


def denoising_scores(load: np.ndarray, channels: np.ndarray) -> dict[str, float]:
    """`snr_db` and `rmse` of the modes' sum against the measured load. Removing nothing scores best."""
    _check(load, channels)
    peak = float(np.abs(load).max()) or 1.0
    signal, removed = (np.mean((part / peak) ** 2, dtype=np.float64) for part in (load, channels[-1]))
    snr = 10 * np.log10(signal / removed) if removed else np.inf
    return {"snr_db": float(snr), "rmse": peak * float(np.sqrt(removed))}


def mode_count_summary(
    load: np.ndarray, step: pd.Timedelta, counts: Iterable[int] = range(2, 11), alpha: float = 2000
) -> pd.DataFrame:
    """A row per number of VMD modes, to choose one by: too many crowd together, too few leave a residual.

    `frequencies` and `smallest_gap` are in cycles per sample, `centres` are periods, and `residual` is its
    RMS over the load's standard deviation.
    """
    rows = []
    for count in counts:
        vmd = VMD(count, alpha).fit(load)
        if len(load) < vmd.min_length or is_flat(np.asarray(load, np.float64)[None])[0]:
            raise LfnetError(
                f"{count} modes need {vmd.min_length} samples or more that vary. Use a longer span."
            )
        modes, (centres,), _ = vmd.solve(np.asarray(load, np.float64)[None])
        # A band slower than one cycle in the whole series has no period to speak of.
        periods = [period_text(centre if centre * len(load) >= 1 else 0, step) for centre in centres]
        rows.append(
            {
                "modes": count,
                "frequencies": centres.tolist(),
                "centres": periods,
                "smallest_gap": np.diff(centres).min() if count > 1 else np.nan,
                "residual": np.sqrt(
                    np.mean(((load - modes[0].sum(axis=0)) / _standard_deviation(load)) ** 2)
                ),
            }
        )
    return pd.DataFrame(rows, columns=["modes", "frequencies", "centres", "smallest_gap", "residual"])


def _centred(signals: np.ndarray) -> np.ndarray:
    return signals - signals.mean(axis=1, keepdims=True, dtype=np.float64)


def _standard_deviation(load: np.ndarray) -> float:
    return float(deviation(np.asarray(load, np.float64)[None])[0, 0]) or 1.0


def _check(load: np.ndarray, channels: np.ndarray) -> None:
    if channels.ndim != 2 or channels.shape[1:] != load.shape or len(load) < 2:
        raise LfnetError(
            f"Expected a load (n,) of two samples or more and its channels (modes + 1, n), not {load.shape} "
            f"and {channels.shape}. Pass transform(load[None])[0]."
        )
    if not (np.isfinite(load).all() and np.isfinite(channels).all()):
        raise LfnetError("The load and its channels must be finite. Fill the gaps first.")
