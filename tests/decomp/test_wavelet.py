import numpy as np
import pytest
import pywt
from numpy.testing import assert_allclose, assert_array_equal

from lfnet.decomp import Wavelet
from lfnet.decomp.wavelet import heuristic_threshold, shrink


def test_a_zero_threshold_returns_the_input(load):
    assert_allclose(Wavelet(threshold=0).transform(load[None, :337])[0, 0], load[:337], rtol=1e-9)


def test_the_rules():
    detail = np.array([-3, -1, 0.5, 2])
    assert shrink(detail, 1, "hard").tolist() == [-3, 0, 0, 2]
    assert shrink(detail, 1, "soft").tolist() == [-2, 0, 0, 1]


def test_pure_noise_takes_the_universal_threshold():
    noise = np.random.default_rng(0).standard_normal((1, 512))
    assert heuristic_threshold(noise, np.ones((1, 1))) == pytest.approx(np.sqrt(2 * np.log(512)))


def test_a_level_with_signal_takes_the_least_risk():
    # In units of the noise the squares are 0.01, 0.25, 9 and 16, and the risks 2.04, 0.76, 16.26 and 21.26.
    detail = 0.3 * np.array([[3, -0.5, 0.1, -4]])
    limit = heuristic_threshold(detail, np.array([[0.3]]))
    assert limit == pytest.approx(0.15)
    assert (shrink(detail, limit, "hard") != 0).tolist() == [[True, False, False, True]]


def test_the_fixed_threshold_against_pywavelets_own(load):
    trend, *details = pywt.wavedec(load.copy(), "db8", "symmetric", 3)
    limit = np.median(np.abs(details[-1])) / 0.6745 * np.sqrt(2 * np.log(len(load)))
    expected = pywt.waverec([trend, *(pywt.threshold(detail, limit, "soft") for detail in details)], "db8")
    assert_allclose(
        Wavelet("db8", threshold="fixed", rule="soft").transform(load[None])[0, 0], expected, rtol=1e-9
    )


@pytest.mark.parametrize("threshold", ["heuristic", "fixed"])
@pytest.mark.parametrize("rule", ["hard", "soft"])
def test_a_noisy_sine_ends_nearer_the_clean_one(threshold, rule):
    clean = np.sin(2 * np.pi * np.arange(1000) / 100)
    noise = np.random.default_rng(0).normal(0, 0.2, 1000)
    denoised = Wavelet(threshold=threshold, rule=rule).transform((clean + noise)[None])[0, 0]
    assert (denoised - clean).std() < 0.5 * noise.std()


def test_a_window_without_noise_is_untouched():
    steps = np.repeat([[1.0, 5.0, 2.0]], 101, axis=1)
    assert_array_equal(Wavelet("haar").transform(steps)[:, 0], steps)


def test_the_shortest_window():
    assert Wavelet("coif5", levels=3).min_length == 232
