"""Importance and the weather error, on models whose answer is known."""

import numpy as np
import pandas as pd
import pytest

from lfnet.data.dataset import WindowDataset
from lfnet.evaluation import backtest
from lfnet.evaluation.explain.explanation import explain
from lfnet.evaluation.explain.importance import donors
from lfnet.evaluation.explain.weather_error import persistent_noise, temperature_unit, with_weather_error
from lfnet.explain.sample import MOST_ORIGINS, OriginSample
from lfnet.presets import preset
from tests.report.made_up import made_up_backtest, several
from tests.toy import TEST_START, quick, weeks

SLOPE = 20  # of the load, per °C


def ruled(frame, rule, decomp="none", **options):
    model, result = made_up_backtest(frame, rule=rule, decomp=decomp, **options)
    return model, frame, result


def thermal(fahrenheit=False):
    frame = weeks(300)
    celsius = np.random.default_rng(1).normal(15, 5, len(frame))
    return frame.assign(
        load=1000 + SLOPE * celsius, temperature=1.8 * celsius + 32 if fahrenheit else celsius
    )


def from_temperature(known):
    return known._timeline.mean[0] + known._timeline.std[0] * known.input("temperature", known.horizon)


def test_only_the_input_that_a_model_reads_matters():
    found = explain(*ruled(thermal(), from_temperature))
    (first, error), *others = found.permuted
    # The mean distance between two independent normal values is 2σ/√π.
    assert (first, error) == ("temperature", pytest.approx(SLOPE * 5 * 2 / np.sqrt(np.pi), rel=0.05))
    assert dict(others) == dict.fromkeys(["past load", "holiday", "calendar", "price"], found.error)
    assert len(found.sample.origins) == MOST_ORIGINS


@pytest.mark.parametrize("reads_modes", [True, False])
def test_modes_matter_only_to_a_model_that_reads_them(reads_modes):
    def yesterday(known):
        if reads_modes:
            return known.modes().sum(axis=1)[:, -24:]
        return known.recent_load(24)

    frame = weeks(100)
    # A daily shape that drifts slowly, around a level that stays.
    frame["load"] = 1000 + 100 * np.sin(2 * np.pi * np.arange(len(frame)) / 24.2)
    found = explain(*ruled(frame, yesterday, "wavelet"))
    errors = dict(found.permuted)
    assert errors["past load, with its modes"] > 10 * found.error
    assert errors["modes alone"] > 10 * found.error if reads_modes else errors["modes alone"] == found.error


@pytest.mark.parametrize(("fahrenheit", "unit"), [(False, "°C"), (True, "°F")])
def test_the_weather_error_costs_a_linear_model_its_slope_times_the_noise(fahrenheit, unit):
    weather = explain(*ruled(thermal(fahrenheit), from_temperature)).weather_error
    assert weather["columns"] == {"temperature": unit}
    assert weather["observed"]["rmse"] < 0.1
    assert weather["disturbed"]["rmse"] == pytest.approx(SLOPE * 1.5, rel=0.08)


def test_the_weather_error_spares_the_past_and_reaches_what_derives_from_temperature():
    task = {"name": "day_ahead", "gap": "14h"}
    model, frame, result = ruled(
        weeks().assign(rain=0.1, humidity=60), from_temperature, task=task, perceived_temperature=True
    )
    own = OriginSample.at(WindowDataset(model.preprocessor, result.timeline), result.origins)
    for draw in with_weather_error(own, frame, np.random.default_rng(0)):
        changed = draw.features != own.features
        assert not changed[:, : own.before].any()
        assert set(np.array(result.timeline.feature_names)[changed[:, own.before].any(axis=0)]) == {
            *("temperature", "temperature²", "temperature 3 h", "temperature 24 h"),
            "known perceived temperature",
        }


def test_a_temperature_that_is_past_only_has_no_weather_error():
    assert (
        explain(*ruled(weeks(), lambda known: np.ones((len(known), 24)), past=["temperature"])).weather_error
        is None
    )


def test_the_noise_has_its_stated_size_and_persistence():
    noise = persistent_noise((20_000, 25), 1800, np.random.default_rng(0))
    np.testing.assert_allclose(noise.std(axis=0), 1.5, rtol=0.03)
    assert np.corrcoef(noise[:, 0], noise[:, 24])[0, 1] == pytest.approx(1 / np.e, abs=0.02)


@pytest.mark.parametrize(
    ("mean", "std", "unit"), [(28, 11, "°C"), (28, 29, "°F"), (80, 3, "°F"), (285, 9, "K")]
)
def test_the_unit_of_a_temperature_is_told_from_its_climate(mean, std, unit):
    assert temperature_unit(mean, std) == unit


def test_donors_are_other_origins_of_the_same_series():
    series = np.repeat([0, 1, 2], [5, 2, 30])
    given = donors(series, np.random.default_rng(0))
    assert sorted(given) == list(range(37))
    assert (series[given] == series).all()
    assert (given != np.arange(37)).all()


def test_each_of_several_series_counts_alike_whatever_its_size():
    def too_high(known):
        return (
            1.02 * known._load[known._rows[:, None] + known.horizon]
        )  # past the accessor, which would refuse

    assert explain(*ruled(several(weeks(), [1, 1000]), too_high)).error == pytest.approx(2)


def test_the_seed_decides_the_explanation():
    case = ruled(weeks(), from_temperature)
    first, again, other = (explain(*case, seed=seed) for seed in (0, 0, 1))
    assert (first.permuted, first.weather_error) == (again.permuted, again.weather_error)
    assert first.permuted != other.permuted


@pytest.mark.parametrize(
    ("model", "task", "needs"),
    [
        ("lstm", {"name": "week_ahead", "gap": "14h"}, "torch"),
        ({"name": "lstm", "head": "plain"}, "one_step", "torch"),
        pytest.param("lightgbm", "day_ahead", "lightgbm", marks=pytest.mark.slow),
        pytest.param("svr", "day_ahead", "sklearn", marks=pytest.mark.slow),
    ],
)
def test_an_unchanged_sample_forecasts_what_the_backtest_did(model, task, needs):
    pytest.importorskip(needs)
    frame = weeks(90).tz_localize("UTC").tz_convert("Europe/Berlin")
    start = TEST_START + pd.Timedelta(days=28)
    frozen = preset("model", model) | {"adapt": False}
    forecaster = quick(frozen, "wavelet", task, steps=2).fit(frame, test_start=str(start))
    result = backtest(forecaster, frame)
    sample = explain(forecaster.fitted, frame, result).sample
    expected = result.forecasts["forecast"][np.searchsorted(result.origins, sample.origins)]
    np.testing.assert_allclose(sample.forecast(forecaster.fitted), expected, rtol=1e-6)
