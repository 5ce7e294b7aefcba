from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution

from lfnet.tuning.sampler.decoding import decode

COORDINATES = st.floats(-1, 1)
EVEN_GRID = (np.linspace(-1, 1, 1201)[:-1] + 1 / 1200).tolist()


@pytest.mark.parametrize(
    "distribution",
    [
        FloatDistribution(-3.3, 0.1),
        FloatDistribution(-1e308, 1e308),
        FloatDistribution(1e-5, 0.3, log=True),
        FloatDistribution(0.1, 0.7, step=0.1),
        IntDistribution(-4, 11, step=3),
        IntDistribution(1, 1000, log=True),
    ],
)
@given(COORDINATES, COORDINATES)
def test_values_are_valid_ordered_and_reach_both_ends(distribution, one, other):
    values = [decode(coordinate, distribution) for coordinate in sorted([-1.0, one, other, 1.0])]
    assert values == sorted(values)
    assert [values[0], values[-1]] == pytest.approx([distribution.low, distribution.high])
    assert all(distribution._contains(value) and type(value) is type(distribution.low) for value in values)


@pytest.mark.parametrize(
    ("distribution", "values"),
    [
        (CategoricalDistribution(["a", None, 3]), ["a", None, 3]),
        (IntDistribution(16, 64, step=16), [16, 32, 48, 64]),
        (FloatDistribution(0, 0.3, step=0.1), [0, 0.1, 0.2, 0.3]),
    ],
)
def test_discrete_values_get_equal_shares(distribution, values):
    counts = Counter(decode(coordinate, distribution) for coordinate in EVEN_GRID)
    assert counts == dict.fromkeys(values, len(EVEN_GRID) / len(values))


def test_the_middle_of_a_log_range_is_the_geometric_mean():
    assert decode(0.0, FloatDistribution(1e-4, 1, log=True)) == pytest.approx(1e-2)
    assert decode(0.0, IntDistribution(100, 10_000, log=True)) == pytest.approx(1000, rel=0.01)
