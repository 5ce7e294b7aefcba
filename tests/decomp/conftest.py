import numpy as np
import pandas as pd
import pytest

from lfnet.progress import hide_progress


@pytest.fixture(scope="module", autouse=True)
def _no_progress_bars():
    with hide_progress():
        yield


@pytest.fixture(scope="session")
def load():
    """Four weeks of generated half-hourly load."""
    t = np.arange(28 * 48)
    cycles = 900 * np.sin(2 * np.pi * t / 48) + 350 * np.sin(2 * np.pi * t / 24 + 1)
    series = (
        5000 + cycles + 300 * np.sin(2 * np.pi * t / 336) + np.random.default_rng(0).normal(0, 40, len(t))
    )
    series.flags.writeable = False
    return series


@pytest.fixture(scope="session")
def real_load(shared):
    return pd.read_csv(shared / "data" / "victoria.csv", usecols=["load"])["load"].to_numpy()


@pytest.fixture(scope="session")
def real_weeks(real_load):
    """(40, 336), from all seasons."""
    return np.lib.stride_tricks.sliding_window_view(real_load, 336)[::1301][:40].copy()
