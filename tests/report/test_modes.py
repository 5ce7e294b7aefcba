import io

import numpy as np
import pandas as pd
import pytest
from rich.console import Console

from lfnet.decomp.diagnostics import channel_summary, mode_count_summary
from lfnet.report.modes import channel_table, mode_count_table, modes_figure

HOUR = pd.Timedelta("1h")
TIMES = pd.date_range("2024-03-25", periods=336, freq=HOUR, tz="Europe/Paris")
PHASE = 2 * np.pi * np.arange(336)
CHANNELS = np.array([50 + np.sin(PHASE / 168), 3 * np.sin(PHASE / 24), 0 * PHASE])
LOAD = CHANNELS.sum(axis=0)


def printed(table):
    console = Console(file=io.StringIO(), width=100)
    console.print(table)
    return " ".join(console.file.getvalue().split())


def test_the_channel_table():
    summary = channel_summary(LOAD, CHANNELS, HOUR).replace({"channel": {"mode_1": "[/bold]"}})
    text = printed(channel_table(summary, -1e-17, {"snr_db": 41.26, "rmse": 12.5}))
    for part in (
        "[/bold] 7 d",
        "mode_2 24 h 24 h 90.00%",
        "residual - - 0.00% - -",
        "index 0.000",
        "41.3 dB",
    ):
        assert part in text


def test_the_mode_count_table():
    assert "2 trend 24.1h 0.04" in printed(mode_count_table(mode_count_summary(LOAD, HOUR, [2])))


@pytest.mark.filterwarnings("error")
def test_the_figure_puts_each_channel_beside_its_spectrum():
    figure = modes_figure(TIMES, LOAD, CHANNELS, HOUR, title=r"price in $\nonsense$")
    figure.savefig(io.BytesIO(), format="png", dpi=40)
    waves, spectra = figure.axes[::2], figure.axes[1::2]
    assert [wave.get_ylabel() for wave in waves] == ["load", "mode 1", "mode 2", "residual"]
    assert [panel.get_title("right") for panel in spectra] == ["peak 24 h", "peak 7 d", "peak 24 h", "empty"]
    assert spectra[2].lines[0].get_ydata().max() == pytest.approx(3)
