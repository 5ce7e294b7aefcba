import numpy as np
import pytest
from dieboldmariano import dm_test
from scipy.signal import lfilter

from lfnet.scoring.significance import diebold_mariano, holm, wilcoxon


def errors(rng, shape, rho):
    return lfilter([1], [1, -rho], rng.normal(size=shape))


@pytest.mark.parametrize("bandwidth", [1, 7, 20])
def test_diebold_mariano_agrees_with_another_implementation(bandwidth):
    one, other = errors(np.random.default_rng(0), (2, 200), 0.6)
    expected = dm_test([0] * 200, list(one), list(other), h=bandwidth, variance_estimator="bartlett")
    assert diebold_mariano(one**2 - other**2, bandwidth=bandwidth) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("origins", "rho", "overlap"), [(365, 0.0, 1), (365, 0.7, 1), (60, 0.5, 1), (365, 0.5, 7)]
)
def test_equally_good_forecasts_are_told_apart_one_time_in_twenty(origins, rho, overlap):
    misses = np.abs(errors(np.random.default_rng(1), (1500, 2, origins + overlap - 1), rho))
    losses = np.lib.stride_tricks.sliding_window_view(misses, overlap, axis=2).sum(axis=3)
    rate = np.mean([diebold_mariano(one - other, overlap)[1] < 0.05 for one, other in losses])
    print(rate)
    assert 0.03 < rate < 0.08


def test_a_worse_forecast_is_found_and_an_equal_one_is_not():
    one, other = np.abs(errors(np.random.default_rng(2), (2, 365), 0.5))
    assert diebold_mariano(1.5 * one - other)[1] < 0.01
    assert diebold_mariano(one - one) == (0, 1)
    assert np.isnan(diebold_mariano(one[:5])[1])


def test_wilcoxon_and_holm():
    assert wilcoxon(np.arange(1.0, 11)) == pytest.approx(2 / 2**10)
    assert wilcoxon(np.zeros(10)) == 1
    np.testing.assert_allclose(holm(np.array([0.04, np.nan, 0.01, 0.03])), [0.06, np.nan, 0.03, 0.06])
