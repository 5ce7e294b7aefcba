import tracemalloc

import numpy as np
import pytest
import vmdpy
from numpy.testing import assert_allclose

from lfnet.decomp import VMD


@pytest.mark.parametrize("length", [64, 65, 2101])
def test_the_gain_of_one_band(length):
    bin_ = length * 5 // 8
    wave = np.cos(np.pi * bin_ * (2 * np.arange(length) + 1) / (2 * length))
    mode = VMD(modes=1, alpha=300, dc=True).transform(wave[None])[0, 0]
    assert_allclose(mode, wave / (1 + 300 * (bin_ / (2 * length)) ** 2), rtol=0, atol=1e-12)


def test_tones_are_recovered():
    frequencies = np.array([0.002, 0.024, 0.288])
    tones = np.array([[1], [1 / 4], [1 / 16]]) * np.cos(2 * np.pi * frequencies[:, None] * np.arange(1, 1001))
    modes, centres, _ = VMD(modes=3).solve(tones.sum(axis=0)[None])
    assert_allclose(centres[0], frequencies, rtol=0, atol=1e-4)
    assert_allclose(modes[0, :, 100:900], tones[:, 100:900], rtol=0, atol=1e-3)


def assert_agrees_with_vmdpy(window, modes=6, dc=False):
    expected, _, centres = vmdpy.VMD(window / window.std(), 2000, 0, modes, dc, 1, 1e-7)
    ours, _, sweeps = VMD(modes, dc=dc).solve(window[None])
    assert sweeps[0] == len(centres)
    expected = expected[np.argsort(centres[-1])] * window.std()
    assert_allclose(ours[0], expected, rtol=0, atol=1e-3 * np.abs(window).max())


@pytest.mark.parametrize(("length", "modes", "dc"), [(336, 6, False), (170, 3, True), (1300, 4, False)])
def test_agrees_with_vmdpy(load, length, modes, dc):
    assert_agrees_with_vmdpy(load[:length], modes, dc)


def test_agrees_with_vmdpy_on_real_load(real_weeks):
    for week in real_weeks[::4]:
        assert_agrees_with_vmdpy(week)


def test_the_residual_is_small_on_real_load(real_weeks):
    residuals = VMD().transform(real_weeks)[:, -1]
    assert np.median(np.sqrt((residuals**2).mean(axis=1)) / real_weeks.std(axis=1)) < 0.2


def test_float32_stays_near_float64(real_weeks):
    gaps = np.abs(VMD().transform(real_weeks.astype(np.float32)) - VMD().transform(real_weeks))
    assert (gaps.max(axis=(1, 2)) < 2e-4 * real_weeks.std(axis=1)).all()


def test_a_series_without_level_pins_the_first_mode(load):
    net = load - load.mean()
    assert not VMD().fit(load).dc_
    assert not VMD(dc=False).fit(net).dc_
    assert VMD().fit(net).solve(net[None])[1][0, 0] == 0


@pytest.mark.slow
def test_a_million_samples_take_little_memory(load):
    series = np.resize(load, (1, 1_000_000))
    tracemalloc.start()
    try:
        channels = VMD().transform(series)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 500e6  # the other half of a gigabyte is for the interpreter and its libraries
    assert channels[0, -1].std() < 0.2 * series.std()
