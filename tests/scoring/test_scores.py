import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from lfnet.scoring.errors import is_near_zero, peak_scores, point_scores, skill
from lfnet.scoring.intervals import (
    conformal_factor,
    fit_error_scale,
    interval_scores,
    quantile_name,
    quantiles_in,
)


def test_point_scores_by_hand():
    scores = point_scores(np.array([100, -200, 0, np.nan]), np.array([110, -160, 10, 1e9]))
    assert scores == pytest.approx(
        {"mae": 20, "rmse": 600**0.5, "mape": 15, "r2": 1 - 1800 / (140_000 / 3), "nmae": 20}
    )


def test_undefined_scores_are_none():
    assert point_scores(np.zeros(3), np.ones(3)) == {
        "mae": 1,
        "rmse": 1,
        "mape": None,
        "r2": None,
        "nmae": None,
    }
    assert skill(1.0, 0.0) is skill(None, None) is None


@pytest.mark.parametrize(
    ("low", "count", "expected"),
    [(5, 2, True), (-300, 2, True), (0, 1, False), (20, 30, False), (np.nan, 100, False)],
)
def test_load_is_near_zero_if_it_is_often_small_or_negative(low, count, expected):
    assert is_near_zero(np.r_[np.full(count, low), np.full(100 - count, 100.0)]) is expected


def test_peaks_by_hand():
    actual, forecast = np.array([[1, 4, 2], [5, 1, np.nan]]), np.array([[1, 2, 3], [7, 1, np.nan]])
    assert peak_scores(actual, forecast, 30) == pytest.approx(
        {"peak_mae": 1.5, "peak_mape": 32.5, "peak_minutes": 15}
    )


def test_interval_scores_by_hand():
    actual = np.array([0.0, 5, 12, np.nan])
    scores = interval_scores(actual, {"q10": np.full(4, 2.0), "q90": np.full(4, 10.0)})
    assert scores == pytest.approx(
        {"pinball": (1.8 + 0.3 + 1 + 1 + 0.5 + 1.8) / 6, "coverage_80": 100 / 3, "width_80": 8}
    )


def test_the_spread_recovers_a_known_scale():
    rng = np.random.default_rng(0)
    features = rng.normal(size=(20_000, 2))
    errors = rng.laplace(scale=np.exp(0.5 * features[:, 0] - 2))
    np.testing.assert_allclose(fit_error_scale(features, errors, 0), [0.5, 0, -2], atol=0.03)


def test_conformal_bands_cover_new_errors_even_from_few_old_ones():
    rng = np.random.default_rng(0)
    factors = [conformal_factor(np.sort(np.abs(rng.normal(size=19))), 0.95) for _ in range(2000)]
    assert np.mean(2 * stats.norm.cdf(factors) - 1) == pytest.approx(0.9, abs=0.006)


@given(st.lists(st.floats(0, 1e6), min_size=1), st.lists(st.integers(1, 999), unique=True))
def test_quantiles_never_cross_and_keep_their_names(misses, thousandths):
    levels = np.sort(thousandths) / 1000
    assert (np.diff([conformal_factor(np.sort(misses), level) for level in levels]) >= 0).all()
    assert list(quantiles_in([quantile_name(level) for level in levels]).values()) == pytest.approx(levels)
