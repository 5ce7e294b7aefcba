from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lfnet.ensemble.combiner import blend_weights


def weights_of(errors, shrinkage, priors=None):
    members = dict(enumerate(errors))
    priors = dict(enumerate(priors or [1.0] * len(errors)))
    return np.array([*blend_weights(np.zeros(errors.shape[1]), members, priors, shrinkage).values()])


@pytest.mark.parametrize(("first", "second", "weight"), [(0, 1, 1), (1, 0, 0), (1, 1, 0.5)])
def test_the_blend_follows_the_errors(first, second, weight):
    errors = np.random.default_rng(0).normal(size=(2, 10_000)) * [[first], [second]]
    assert weights_of(errors, 0.1) == pytest.approx([weight, 1 - weight], abs=0.01)


@pytest.mark.parametrize("variances", [[1, 2, 2], [1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 6, 6]])
def test_independent_members_weigh_inversely_to_their_variance(variances):
    errors = np.random.default_rng(0).normal(size=(len(variances), 50_000)) * np.sqrt(variances)[:, None]
    best = 1 / np.array(variances) / (1 / np.array(variances)).sum()
    assert weights_of(errors, 0) == pytest.approx(best, abs=0.01)
    assert weights_of(errors, 5.0)[0] < best[0] - 0.01


@given(st.integers(0, 10_000), st.integers(2, 4), st.sampled_from([3, 24, 500]), st.sampled_from([0.1, 0.5]))
def test_no_point_of_a_grid_does_better(seed, count, size, shrinkage):
    rng = np.random.default_rng(seed)
    errors = rng.normal(size=(count, count)) @ rng.standard_t(3, (count, size)) + rng.normal(size=(count, 1))

    def losses(weights):
        distance = ((weights - 1 / count) ** 2).sum(axis=-1) * count / (count - 1)
        return np.abs(weights @ errors).mean(axis=-1) * (1 + shrinkage * distance)

    grid = np.array([point for point in product(range(21), repeat=count) if sum(point) == 20]) / 20
    found = weights_of(errors, shrinkage)
    assert found.min() >= 0 and found.sum() == pytest.approx(1)
    assert losses(found) <= losses(grid).min() + 0.002 * np.abs(errors).mean()  # the rounding of the weights
    assert weights_of(1e9 * errors, shrinkage) == pytest.approx(found, abs=0.002)


@pytest.mark.parametrize("error", [0, 1])
def test_without_evidence_the_weights_are_the_priors(error):
    assert weights_of(np.full((3, 4), error), 0.5, [0.5, 1, 1]).tolist() == [0.2, 0.4, 0.4]


def test_a_prior_weight_of_zero_stays_and_a_gap_is_not_scored():
    members = {"a": np.array([9e9, 1, 1]), "b": np.array([0, -1, -1]), "exact": np.zeros(3)}
    found = blend_weights(np.array([np.nan, 0, 0]), members, {"a": 1, "b": 1, "exact": 0}, 0.5)
    assert found == {"a": 0.5, "b": 0.5, "exact": 0}
