import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from lfnet import LfnetError
from lfnet.decomp.diagnostics import (
    channel_summary,
    denoising_scores,
    mode_count_summary,
    orthogonality_index,
    period_text,
)

HALF_HOUR = pd.Timedelta("30min")
TIME = np.arange(672)
CHANNELS = np.array(
    [100 + 2 * np.sin(2 * np.pi * TIME / 336), np.sin(2 * np.pi * TIME / 48), 1e-14 * (TIME % 2)]
)
LOAD = CHANNELS.sum(axis=0)


@pytest.mark.parametrize(
    ("frequency", "text"),
    [
        (1 / 48, "24 h"),
        (1 / 336, "7 d"),
        (1 / 1.5, "45 min"),
        (1 / 96_000, "2000 d"),
        (0, "trend"),
        (np.nan, "-"),
    ],
)
def test_periods(frequency, text):
    assert period_text(frequency, HALF_HOUR) == text


@pytest.mark.parametrize("unit", [1, 1e200])
def test_the_summary_of_known_tones(unit):
    summary = channel_summary(LOAD * unit, CHANNELS * unit, HALF_HOUR)
    assert summary["channel"].tolist() == ["mode_1", "mode_2", "residual"]
    assert summary["centre"].tolist() == summary["peak"].tolist() == ["7 d", "24 h", "-"]
    assert_allclose(summary["variance_share"], [0.8, 0.2, 0])
    assert_allclose(summary["envelope_entropy"], [np.log10(672), np.log10(672), np.nan])
    assert summary["sample_entropy"][0] < summary["sample_entropy"][1]


def test_orthogonality():
    assert orthogonality_index(LOAD, CHANNELS) == pytest.approx(0, abs=1e-12)
    assert orthogonality_index(LOAD, np.array([LOAD, LOAD]) / 2) == pytest.approx(0.5)


def test_denoising_scores():
    load = np.full(8, 20.0)
    assert denoising_scores(load, np.array([load - 2, 0 * load + 2])) == pytest.approx(
        {"snr_db": 20, "rmse": 2}
    )
    assert denoising_scores(load, np.array([load, 0 * load])) == {"snr_db": np.inf, "rmse": 0}


def test_more_modes_leave_less(load):
    summary = mode_count_summary(load, HALF_HOUR, [1, 2, 3])
    assert summary["residual"].is_monotonic_decreasing
    assert summary["centres"][2][0] == "trend"
    assert_allclose(summary["frequencies"][2], [0, 1 / 48, 1 / 24], atol=1e-3)
    assert_allclose(summary["smallest_gap"][[0, 2]], [np.nan, 1 / 48], atol=1e-3)


def test_errors():
    with pytest.raises(LfnetError, match="channels"):
        channel_summary(LOAD, CHANNELS[None], HALF_HOUR)
    with pytest.raises(LfnetError, match="that vary"):
        mode_count_summary(np.ones(100), HALF_HOUR)
