import numpy as np
import pandas as pd
import pytest

from lfnet import Forecaster, LfnetError, LfnetWarning, read_load
from lfnet.evaluation import backtest
from tests.forecast_weather import morning, regressions, with_stations
from tests.toy import inputs_of

START, NAME = pd.Timestamp("2022-03-25"), "temperature of 4 stations"


@pytest.fixture(scope="module")
def fitted():
    frame = with_stations()
    return frame, regressions().fit(frame, test_start=START)


def test_the_weights_that_made_the_load_are_found(fitted):
    inputs = fitted[1].fitted.preprocessor.inputs
    assert (inputs.known, inputs.temperature, inputs.unused) == ([NAME], NAME, [])
    np.testing.assert_allclose(inputs.stations[NAME].weights[""], [0.7, 0.3, 0, 0], atol=0.1)


def test_they_beat_the_plain_mean(fitted):
    frame, model = fitted
    mean = frame[["load"]].assign(temperature=frame.drop(columns="load").mean(axis=1))
    ours, plain = backtest(model, frame), backtest(regressions().fit(mean, test_start=START), mean)
    assert ours.scores()["forecast"]["mae"] < 0.8 * plain.scores()["forecast"]["mae"]


def test_each_series_has_its_own_weights():
    zones = {"north": (1, 0, 0, 0), "south": (0, 0, 0, 1)}
    frame = pd.concat([with_stations(weights=weights).assign(series=name) for name, weights in zones.items()])
    weights = regressions().datamodule(frame).dataset.preprocessor.inputs.stations[NAME].weights
    np.testing.assert_allclose([weights[name] for name in zones], [*zones.values()], atol=0.15)


def test_rows_and_headings_that_are_only_places_give_what_columns_give(fitted):
    frame, model = fitted
    weather = frame.drop(columns="load").set_axis(["Leeds", "Minsk", "Birmingham", "Turin"], axis=1)
    rows = weather.reset_index().melt("timestamp", var_name="station", value_name="temperature")
    misleading = rows.replace({"Leeds": "ACT", "Minsk": "IN", "Birmingham": "St. Cloud", "Turin": "Sea-Tac"})
    for source in (weather, rows, misleading):
        data = regressions().datamodule(read_load(frame[["load"]], weather=source), test_start=START)
        found, expected = (
            one.inputs.stations[NAME].weights[""]
            for one in (data.dataset.preprocessor, model.fitted.preprocessor)
        )
        np.testing.assert_allclose(sorted(found), sorted(expected), atol=1e-6)


def test_the_other_stations_stand_in_for_one_that_fails(fitted, tmp_path):
    frame, model = fitted
    model.save(tmp_path)
    model, rows = Forecaster.load(tmp_path), morning(frame, START, days=8)
    usual = model.predict(rows)["forecast"]
    with pytest.warns(LfnetWarning, match="lacks 'temperature_2'. The other stations"):
        absent = model.predict(rows.drop(columns="temperature_2"))["forecast"]
    np.testing.assert_allclose(model.predict(rows.assign(temperature_2=999.9))["forecast"], absent)
    assert 0 < (absent - usual).abs().mean() < 30
    with pytest.raises(LfnetError, match="reads the column 'temperature_1'"):
        model.predict(rows[["load"]])


def test_a_station_that_is_missing_only_in_the_horizon_is_noted(fitted):
    frame, model = fitted
    rows = morning(frame, START, days=8)
    rows.loc[START:, "temperature_1"] = np.nan
    with pytest.warns(LfnetWarning, match="horizon in the data lacks 'temperature_1'"):
        model.predict(rows)


@pytest.mark.parametrize(
    "derive", [np.square, lambda x: x.shift(24), lambda x: x.groupby(x.index.date).transform("mean")]
)
def test_what_is_derived_from_a_temperature_is_no_station_whatever_its_name(derive):
    frame = with_stations(60, weights=(0.5, 0.5))
    inputs = inputs_of(frame.assign(temperature_x=derive(frame["temperature_1"])))
    assert inputs.known == ["temperature of 2 stations", "temperature_x"]


def test_other_weather_of_the_same_stations_is_combined_too():
    frame = with_stations(40)
    frame = frame.assign(**{f"humidity_{n}": 90 - 2 * frame[f"temperature_{n}"] for n in (1, 2, 3)})
    assert inputs_of(frame).known == [NAME, "humidity of 3 stations"]


@pytest.mark.parametrize(
    "names",
    [
        ("temp_max", "temp_min"),
        ("temperature", "temperature_lag_24"),
        ("temperature_2m", "temperature_80m"),
        ("temp_c", "temp_f"),
    ],
)
def test_columns_of_one_place_are_no_stations(names):
    frame = with_stations(40, weights=(0.5, 0.5)).set_axis(["load", *names], axis=1)
    assert inputs_of(frame).known == list(names)
