import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from lfnet.evaluation.metrics import verdict
from lfnet.scoring.errors import blend_weights, peak_scores, point_scores
from lfnet.scoring.intervals import conformal_factor, fit_spread, interval_scores, quantile_name, quantiles_in


def test_point_scores_by_hand():
    scores = point_scores(np.array([100, -200, 0, np.nan]), np.array([110, -160, 10, 1e9]))
    assert scores == pytest.approx({"mae": 20, "rmse": 600**0.5, "mape": 15, "r2": 1 - 1800 / (140_000 / 3)})


def test_undefined_scores_are_none():
    assert point_scores(np.zeros(3), np.ones(3)) == {"mae": 1, "rmse": 1, "mape": None, "r2": None}


def test_peaks_by_hand():
    actual, forecast = np.array([[1, 4, 2], [5, 1, np.nan]]), np.array([[1, 2, 3], [7, 1, np.nan]])
    assert peak_scores(actual, forecast, 30) == pytest.approx(
        {"peak_mae": 1.5, "peak_mape": 32.5, "peak_minutes": 15}
    )


@pytest.mark.parametrize(("first", "second", "weight"), [(0, 1, 1), (1, 0, 0), (1, 1, 0.5)])
def test_the_blend_follows_the_errors(first, second, weight):
    errors = np.random.default_rng(0).normal(size=(2, 10_000))
    members = {"first": first * errors[0], "second": second * errors[1]}
    assert blend_weights(np.zeros(10_000), members, 0.1) == {"first": weight, "second": 1 - weight}


def test_three_members_weigh_about_inversely_to_their_variance():
    errors = np.random.default_rng(0).normal(size=(3, 10_000)) * np.sqrt([[1], [2], [2]])
    actual = np.r_[np.nan, np.zeros(9_999)]
    weights = blend_weights(actual, dict(zip("abc", errors, strict=True)), 0.1)
    assert weights == pytest.approx({"a": 0.5, "b": 0.25, "c": 0.25}, abs=0.051)
    assert blend_weights(actual, dict(zip("abc", errors, strict=True)), 2.0)["a"] < 0.41 < weights["a"]


def test_without_evidence_the_weights_follow_the_trust():
    same = dict.fromkeys("abc", np.ones(4))
    assert blend_weights(np.zeros(4), same, 0.5, {"a": 0.5}) == {"a": 0.2, "b": 0.4, "c": 0.4}


def test_the_verdict_admits_a_loss():
    errors = {"forecast": 10, "ridge": 11, "seasonal_naive": 8, "persistence": 30}
    assert verdict({name: {"mae": mae} for name, mae in errors.items()}).startswith(
        "A baseline wins: seasonal naive has a 20.0% lower"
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
    np.testing.assert_allclose(fit_spread(features, errors, 0), [0.5, 0, -2], atol=0.03)


def test_conformal_bands_cover_new_errors_even_from_few_old_ones():
    rng = np.random.default_rng(0)
    factors = [conformal_factor(np.sort(np.abs(rng.normal(size=19))), 0.95) for _ in range(2000)]
    assert np.mean(2 * stats.norm.cdf(factors) - 1) == pytest.approx(0.9, abs=0.006)


@given(st.lists(st.floats(0, 1e6), min_size=1), st.lists(st.integers(1, 999), unique=True))
def test_quantiles_never_cross_and_keep_their_names(misses, thousandths):
    levels = np.sort(thousandths) / 1000
    assert (np.diff([conformal_factor(np.sort(misses), level) for level in levels]) >= 0).all()
    assert list(quantiles_in([quantile_name(level) for level in levels]).values()) == pytest.approx(levels)
