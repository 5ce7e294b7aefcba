import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from lfnet import LfnetError
from lfnet.data.outliers import flag_outliers, spike_starts, typical_miss

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def load():
    hours = np.arange(40 * 24)
    return 1000 + 300 * np.sin(2 * np.pi * hours / 24) + np.random.default_rng(0).normal(0, 5, len(hours))


def flagged(load):
    return np.flatnonzero(flag_outliers(load, 24, 8.0)).tolist()


def test_the_typical_miss_is_that_of_the_noise(load):
    assert typical_miss(load, 24) == pytest.approx(5 * np.sqrt(2), rel=0.2)
    load[300:400], load[500] = np.nan, 1e9
    assert typical_miss(load, 24) == pytest.approx(5 * np.sqrt(2), rel=0.2)


def test_a_spike_is_flagged_alone(load):
    load[[100, 500, 524]] = 0  # the first lies in the first week
    before = load.copy()
    assert flagged(load) == [500, 524]
    assert_array_equal(load, before)


def test_a_level_shift_costs_three_flags(load):
    load[500:] += 400
    assert flagged(load) == [500, 501, 502]


def test_gaps_are_not_flagged_and_hide_no_spike(load):
    load[:30] = load[300:550] = load[700] = np.nan
    load[550:] += 400  # no spike: the load has moved on during the long gap
    load[701], load[800] = 0, np.inf
    assert flagged(load) == [701]


def test_flags_depend_on_the_past_only(load):
    rng = np.random.default_rng(1)
    load[rng.integers(0, len(load), 80)] = rng.choice([0, np.nan, 5000], 80)
    flags = flag_outliers(load, 24, 8.0)
    assert flags.sum() > 20
    for end in range(1, len(load), 37):
        assert_array_equal(flag_outliers(load[:end], 24, 8.0), flags[:end])


def test_nothing_is_flagged_without_a_typical_miss(load):
    assert typical_miss(load[:169], 24) == typical_miss(np.full(500, 7), 24) == 0
    assert not flag_outliers(load, 24, 0.0).any()


def test_daily_integers():
    load = np.random.default_rng(0).integers(95, 105, 60)
    load[40] = 900
    assert np.flatnonzero(flag_outliers(load, 1, typical_miss(load, 1))).tolist() == [40]


def test_without_a_fixed_limit_each_spike_or_shift_counts_once(load):
    load[[100, 500, 501]] = 5000
    load[700:] += 900
    assert np.flatnonzero(spike_starts(load, 24)).tolist() == [100, 500, 700]
    for end in range(1, len(load), 37):
        assert_array_equal(spike_starts(load[:end], 24), spike_starts(load, 24)[:end])


def test_a_weekly_habit_and_intermittent_load_are_no_spikes(load):
    load[100::168] += 2000
    assert np.flatnonzero(spike_starts(load, 24)).tolist() == [100]
    charger = np.where(np.random.default_rng(0).random(len(load)) < 0.15, 11.0, 0.0)
    assert not spike_starts(charger, 24).any()


def test_real_load_is_hardly_flagged(shared):
    load = pd.read_csv(shared / "data" / "victoria.csv")["load"].to_numpy()
    assert flag_outliers(load, 48, typical_miss(load[:17_520], 48)).mean() < 5e-4


def test_errors(load):
    with pytest.raises(LfnetError, match="one series"):
        typical_miss(load[None], 24)
    with pytest.raises(LfnetError, match="typical_miss"):
        flag_outliers(load, 24, np.nan)
