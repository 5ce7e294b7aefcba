import json
import tracemalloc

import numba
import numpy as np
import pytest
import vmdpy
from numpy.testing import assert_allclose, assert_array_equal
from scipy.fft import idct

from lfnet import LfnetError
from lfnet.decomp import VMD, Decomposer, vmd_sweeps


def textbook(window, start, alpha=2000, tol=1e-7, dc=False, frozen=False, limit=499):
    """The article's updates on the mirrored window's Fourier transform: modes, centres and sweeps."""
    length, scale = len(window), window.std()
    spectrum = np.fft.rfft(np.concatenate([window, window[::-1]]) / scale)[:length]
    frequencies = np.arange(length) / (2 * length)
    bands, centres = np.zeros((len(start), length), complex), np.array(start, float)
    sweeps, change = 0, np.inf
    while change > tol and sweeps < limit:
        before = bands.copy()
        for k in range(len(bands)):
            others = np.delete(bands, k, axis=0).sum(axis=0)
            bands[k] = (spectrum - others) / (1 + alpha * (frequencies - centres[k]) ** 2)
            if not frozen and not (dc and k == 0):
                centres[k] = np.average(frequencies, weights=np.abs(bands[k]) ** 2)
        sweeps, change = sweeps + 1, (np.abs(bands - before) ** 2).sum() / (2 * length)
    order = np.argsort(centres)
    return scale * np.fft.irfft(bands[order], 2 * length)[:, :length], centres[order], sweeps


def uniform(modes):
    return np.arange(modes) / (2 * modes)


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


@pytest.mark.parametrize(
    ("length", "modes", "alpha"), [(24, 6, 2000), (337, 5, 2000), (4500, 3, 2000), (336, 4, 1), (336, 4, 1e6)]
)
def test_agrees_with_the_textbook_to_rounding(load, length, modes, alpha):
    window = np.resize(load, length)
    expected = textbook(window, uniform(modes), alpha)
    ours = VMD(modes, alpha).solve(window[None])
    assert ours[2][0] == expected[2]
    assert_allclose(ours[1][0], expected[1], rtol=0, atol=1e-9)
    assert_allclose(ours[0][0], expected[0], rtol=0, atol=1e-8 * window.std())


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("alpha", [1e-3, 1e12])
def test_the_ends_of_alphas_range_stay_bounded(load, alpha, dtype):
    channels = VMD(alpha=alpha).transform(load[None].astype(dtype))
    assert np.abs(channels).max() < 2 * load.max()


@pytest.mark.parametrize("size", [32, 64])
@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float32, 1e-4), (np.float64, 1e-10)])
def test_the_loops_for_other_processors_agree(load, monkeypatch, size, dtype, tolerance):
    windows = np.resize(load, (1, 2101)).astype(dtype)
    expected = VMD(3).transform(windows)
    monkeypatch.setattr(vmd_sweeps, "_vector_bytes", lambda context: size)
    uncached = numba.njit(error_model="numpy")(vmd_sweeps.sweep_bands.py_func)
    monkeypatch.setattr("lfnet.decomp.vmd.sweep_bands", uncached)
    assert_allclose(VMD(3).transform(windows), expected, rtol=0, atol=tolerance * load.std())


def test_the_inverse_transform_need_not_work_in_place(load, monkeypatch):
    expected = VMD().transform([load])
    monkeypatch.setattr("lfnet.decomp.vmd.idct", lambda bands, overwrite_x: idct(bands))
    assert_array_equal(VMD().transform([load]), expected)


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


@pytest.mark.parametrize("centres", ["learned", "fixed"])
class TestCentresFromTraining:
    def test_they_find_the_tones(self, centres):
        frequencies = np.array([0.002, 0.15, 0.3])
        train = np.cos(2 * np.pi * frequencies[:, None] * np.arange(3000)).sum(axis=0)
        vmd = VMD(3, dc=False, centres=centres).fit(train, 144)
        assert_allclose(vmd.centres_, frequencies, rtol=0, atol=2e-4)

    def test_they_are_the_median_over_the_weeks(self, load, centres):
        ends = [textbook(load[first : first + 168], uniform(3))[1] for first in range(5)]
        vmd = VMD(3, centres=centres).fit(load[:172], steps_per_day=24)
        assert_allclose(vmd.centres_, np.median(ends, axis=0), rtol=0, atol=1e-9)

    def test_less_than_a_week_is_one_window(self, load, centres):
        vmd = VMD(3, centres=centres).fit(load[:100], steps_per_day=48)
        assert_allclose(vmd.centres_, textbook(load[:100], uniform(3))[1], rtol=0, atol=1e-9)

    def test_an_outage_is_left_out(self, load, centres):
        train = np.concatenate([np.zeros(2000), load])
        assert np.isfinite(VMD(centres=centres).fit(train, 48).centres_).all()

    def test_a_pinned_mode_stays_at_zero(self, load, centres):
        net = load - load.mean()
        assert VMD(centres=centres).fit(net, 48).solve(net[None])[1][0, 0] == 0

    def test_transforming_leaves_them_alone(self, load, centres):
        vmd = VMD(centres=centres).fit(load, 48)
        state = vmd.state()
        vmd.transform(load[None, ::-1])
        assert vmd.state() == state

    def test_they_must_be_learned_for_this_many_modes(self, load, centres):
        changed = VMD(6, centres=centres).fit(load, 48)
        changed.modes = 3
        for vmd in (VMD(centres=centres), changed):
            with pytest.raises(LfnetError, match=r"Call fit\(train\) first"):
                vmd.transform(load[None])

    @pytest.mark.parametrize(
        ("train", "message"),
        [(np.full(500, 3.0), "decomp.centres=uniform"), (np.arange(23.0), "at least 24 training samples")],
    )
    def test_useless_training_load_is_refused(self, centres, train, message):
        with pytest.raises(LfnetError, match=message):
            VMD(centres=centres).fit(train)


def test_learned_centres_are_only_the_start(load):
    vmd, window = VMD(4, centres="learned").fit(load[:900], 48), load[-336:]
    expected, ours = textbook(window, vmd.centres_), vmd.solve(window[None])
    assert ours[2][0] == expected[2]
    assert_allclose(ours[0][0], expected[0], rtol=0, atol=1e-8 * window.std())


def test_learned_centres_save_sweeps_on_later_weeks(real_load, real_weeks):
    later = real_weeks[20:]
    vmd = VMD(centres="learned").fit(real_load[:17_520], 48)
    assert vmd.solve(later)[2].mean() < VMD().solve(later)[2].mean()


@pytest.mark.parametrize(("length", "dc"), [(96, False), (337, True)])
def test_fixed_centres_give_the_limit_of_sweeps_that_leave_them_alone(load, length, dc):
    vmd, window = VMD(3, dc=dc, centres="fixed").fit(load, 48), load[-length:]
    expected, _, needed = textbook(window, vmd.centres_, tol=1e-20, frozen=True, limit=10_000)
    modes, centres, sweeps = vmd.solve(window[None])
    assert needed < 10_000
    assert_allclose(modes[0], expected, rtol=0, atol=1e-8 * window.std())
    assert (centres[0].tolist(), sweeps[0]) == (vmd.centres_, 0)


def test_fixed_centres_are_linear(load):
    vmd, (a, b) = VMD(centres="fixed").fit(load, 48), load[:672].reshape(2, 1, 336)
    expected = 2 * vmd.transform(a) - 3 * vmd.transform(b)
    assert_allclose(vmd.transform(2 * a - 3 * b), expected, rtol=0, atol=1e-12 * load.max())


def test_state_saved_without_centres_starts_uniform(load):
    saved = """{"name": "vmd", "options": {"modes": 2, "alpha": 2000, "tol": 1e-07, "dc": null},
                "learned": {"dc_": false}}"""
    assert_array_equal(Decomposer.from_state(json.loads(saved)).transform([load]), VMD(2).transform([load]))


@pytest.mark.parametrize("centres", ["learnt", None, True, [0.0, 0.1]])
def test_other_centres_are_refused(centres):
    with pytest.raises(LfnetError, match=r"decomp\.centres"):
        VMD(centres=centres)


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


def test_a_subclass_with_modes_of_its_own_is_heeded(load):
    class Halved(VMD):
        def _modes(self, windows):
            return super()._modes(windows) / 2

    assert_allclose(Halved().transform([load])[:, :-1], VMD().transform([load])[:, :-1] / 2)
