import io

import numpy as np
import pandas as pd
import pytest

from lfnet.decomp.diagnostics import channel_summary, mode_count_summary
from lfnet.report.modes import lanes_figure, modes_figure, show_channels, show_mode_counts

HOUR = pd.Timedelta("1h")
TIMES = pd.date_range("2024-03-25", periods=336, freq=HOUR, tz="Europe/Paris")
PHASE = 2 * np.pi * np.arange(336)
CHANNELS = np.array([50 + np.sin(PHASE / 168), 3 * np.sin(PHASE / 24), 0 * PHASE])
LOAD = CHANNELS.sum(axis=0)


def printed(capsys):
    return " ".join(capsys.readouterr().out.split())


def test_the_channel_table(capsys):
    summary = channel_summary(LOAD, CHANNELS, HOUR).replace({"channel": {"mode_1": "[/bold]"}})
    show_channels(summary, -1e-17, {"snr_db": 41.26, "rmse": 12.5})
    text = printed(capsys)
    for part in (
        "[/bold] 7 d",
        "mode_2 24 h 24 h 90.00%",
        "residual - - 0.00% - -",
        "index 0.000",
        "41.3 dB",
    ):
        assert part in text


def test_the_mode_count_table(capsys):
    show_mode_counts(mode_count_summary(LOAD, HOUR, [2]))
    assert "2 trend 24.1h 0.04" in printed(capsys)


@pytest.mark.filterwarnings("error")
def test_the_figure_puts_each_channel_beside_its_spectrum():
    figure = modes_figure(TIMES, LOAD, CHANNELS, HOUR, title=r"price in $\nonsense$")
    figure.savefig(io.BytesIO(), format="png", dpi=40)
    waves, spectra = figure.axes[::2], figure.axes[1::2]
    assert [wave.get_ylabel() for wave in waves] == ["load", "mode 1", "mode 2", "residual"]
    assert [panel.get_title("right") for panel in spectra] == ["peak 24 h", "peak 7 d", "peak 24 h", "empty"]
    assert spectra[2].lines[0].get_ydata().max() == pytest.approx(3)


@pytest.mark.filterwarnings("error")
def test_a_long_series_gets_its_range_and_a_close_up():
    channels = np.tile(CHANNELS, 60)
    times = pd.date_range("2022-01-01", periods=channels.shape[1], freq=HOUR, tz="Europe/Paris")
    whole, close_up, _ = modes_figure(times, channels.sum(axis=0), channels, HOUR).axes[:3]
    assert len(whole.lines[0].get_ydata()) <= 365
    np.testing.assert_array_equal(close_up.lines[0].get_ydata(), LOAD)


def test_each_channel_fills_a_lane_of_its_own_and_an_empty_one_stays_flat():
    channels = np.array([LOAD - np.mean(LOAD), np.full(len(LOAD), np.mean(LOAD)), 1e-20 * LOAD])
    waves, _ = lanes_figure(TIMES, LOAD, channels, HOUR, "title").axes
    extents = [(line.get_ydata().min(), line.get_ydata().max()) for line in waves.lines]
    np.testing.assert_allclose(extents, [(-0.4, 0.4), (-1.4, -0.6), (-2.4, -2.4), (-3.4, -3.4)])
    assert waves.get_yticklabels()[0].get_text() == f"load\n{LOAD.min():.5g} to {LOAD.max():.5g}"
