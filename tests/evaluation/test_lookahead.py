import itertools

import numpy as np
import pandas as pd
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_array_equal

from lfnet import LfnetError
from lfnet.decomp import VMD
from lfnet.evaluation import look_ahead

LOAD = 100 + np.random.default_rng(1).normal(0, 10, 300)
TIMES = pd.date_range("2024-01-01", periods=300, freq="h", tz="UTC")


def fft_filter(x):
    size = 2 * len(x)
    return np.fft.irfft(np.fft.rfft(x, size) * np.fft.rfft(np.full(8, 1 / 8, x.dtype), size))[: len(x)]


def centre_in_place(x):
    x -= x.mean()
    return x


def accumulate_in_place(x):
    return np.cumsum(x, out=x)


CAUSAL = {
    "identity": lambda x: x,
    "logarithm": np.log,
    "difference": np.diff,
    "windows": lambda x: sliding_window_view(x, 48),
    "time last": lambda x: np.stack([x, x.cumsum()])[None],
    "full convolution": lambda x: np.convolve(x, np.ones(9)),
    "warm-up": lambda s: s.rolling(24).std(),
    "dropped warm-up": lambda s: s.shift(168).dropna(),
    "expanding": lambda s: (s - s.expanding().mean()) / s.expanding().std(),
    "calendar": lambda s: s.index.hour,
    "text": lambda s: s.gt(1000).map({True: "high", False: "low"}),
    "fft": fft_filter,
    "fft in float32": lambda x: fft_filter(x.astype(np.float32)),
    "only round-off": lambda x: fft_filter(x) - np.convolve(x, np.full(8, 1 / 8))[: len(x)],
    "in place": accumulate_in_place,
    "closed days": lambda s: s.resample("D", label="right").mean().iloc[:-1],
}
REACHES = {
    "shift": (lambda s: s.shift(-3), 3),
    "dropped shift": (lambda s: s.shift(-5).dropna(), 5),
    "far shift": (lambda s: s.shift(-700), 700),
    "centred mean": (lambda s: s.rolling(25, center=True).mean(), 12),
    "centred median": (lambda s: s.rolling(7, center=True).median(), 3),
    "centred minimum": (lambda s: s.rolling(49, center=True).min(), 24),
    "same convolution": (lambda x: np.convolve(x, np.ones(9), "same"), 4),
    "gradient": (np.gradient, 1),
    "daily mean": (lambda s: s.groupby(s.index.date).transform("mean"), 23),
    "resampled": (lambda s: s.resample("D").mean(), 23),
    "faint": (lambda s: s + 1e-6 * s.shift(-2), 2),
    "tiny unit": (lambda s: 1e-30 * s.shift(-2), 2),
    "beside a huge feature": (lambda s: {"big": 1e15 * s, "small": s.shift(-1)}, 1),
    "transposed table": (lambda s: pd.DataFrame({"a": s, "b": s.shift(-2)}).T, 2),
}
GLOBAL = {
    "standard score": lambda x: (x - x.mean()) / x.std(),
    "maximum": lambda x: x / x.max(),
    "minimum": lambda x: x - x.min(),
    "median": lambda x: x - np.median(x),
    "quantile bins": lambda x: pd.qcut(x, 4),
    "after a warm-up": lambda s: s.shift(200) / s.mean(),
    "in place": centre_in_place,
    "number of features": lambda x: np.tile(x, (1 + int(x.max() > 1300), 1)),
    "vmd": lambda x: VMD().transform(x[None]),
}


@pytest.mark.parametrize("name", CAUSAL)
def test_causal_functions_pass(name):
    result = look_ahead(CAUSAL[name])
    assert (result.looks_ahead, result.steps, bool(result)) == (False, 0, False)
    assert str(result).startswith("No look-ahead")


@pytest.mark.parametrize("name", REACHES)
def test_the_reach_is_exact(name):
    function, steps = REACHES[name]
    result = look_ahead(function)
    assert (result.looks_ahead, result.steps, result.to_end) == (True, steps, False)
    assert f"by {steps} step" in str(result)


@pytest.mark.parametrize("name", GLOBAL)
def test_whole_series_statistics_look_to_the_end(name):
    result = look_ahead(GLOBAL[name])
    assert result.to_end
    assert "to the end" in str(result)


def test_trailing_vmd_passes():
    assert not look_ahead(lambda x: VMD(3).transform(sliding_window_view(x, 48))[..., -1], LOAD)


def test_a_table_names_the_guilty_columns():
    def features(table):
        return table.assign(lag=table["load"].shift(24), smooth=table["heat"].rolling(5, center=True).mean())

    result = look_ahead(
        features, pd.DataFrame({"load": LOAD.astype(int), "heat": LOAD / 5, "site": "a"}, TIMES)
    )
    assert str(result) == "The function looks ahead by 2 steps, in smooth."


@pytest.mark.parametrize("axis", [0, 1])
def test_an_array_with_time_on_either_axis(axis):
    table = np.stack([LOAD, LOAD**2], axis=1 - axis).astype(np.float32)
    assert not look_ahead(lambda x: x.cumsum(axis), table)
    assert look_ahead(lambda x: np.gradient(x, axis=axis), table).steps == 1


def test_filling_a_gap_from_its_far_side():
    gappy = pd.Series(LOAD, TIMES, copy=True)
    gappy.iloc[100:106] = np.nan
    assert look_ahead(lambda s: s.interpolate(), gappy).steps == 6
    assert not look_ahead(lambda s: s.ffill(), gappy)


def test_the_callers_series_is_left_alone():
    series = LOAD.copy()
    assert look_ahead(centre_in_place, series)
    assert_array_equal(series, LOAD)


def test_a_guessed_alignment_is_stated_and_can_be_overruled():
    assert "299 rows are taken to end with" in str(look_ahead(np.diff, LOAD))
    assert look_ahead(np.diff, LOAD, align="start").steps == 1


def test_the_axis_and_the_tolerance_can_be_given():
    assert not look_ahead(lambda x: np.tile(x, (300, 1)), LOAD, axis=1)
    assert not look_ahead(REACHES["faint"][0], tolerance=1e-4)


def test_chance_is_not_mistaken_for_look_ahead():
    rng, calls = np.random.default_rng(0), itertools.count()
    for function in (lambda x: x + rng.random(len(x)), lambda x: x + (next(calls) > 5)):
        result = look_ahead(function)
        assert result.looks_ahead is None
        assert "not deterministic" in str(result)


@pytest.mark.parametrize(
    ("function", "series", "cause"),
    [
        (LOAD, np.log, "function first"),
        (np.mean, LOAD, "a value for each time"),
        (lambda x: None, LOAD, "a value for each time"),
        (lambda x: (x, x[1:]), LOAD, "not one array"),
        (lambda x: x[::24], LOAD, "cannot be guessed"),
        (lambda x: x * np.nan, LOAD, "nothing but NaN"),
        (np.log, LOAD[:5], "at least 16"),
        (np.log, ["a"] * 20, "of numbers"),
        (np.log, pd.Series(LOAD, TIMES[::-1]), "time order"),
    ],
)
def test_errors(function, series, cause):
    with pytest.raises(LfnetError, match=cause):
        look_ahead(function, series)
