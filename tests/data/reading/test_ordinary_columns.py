"""Columns and rows that only look like registers, issue times, flags or meter numbers."""

import numpy as np
import pandas as pd
import pytest

from lfnet import LfnetError
from lfnet.data.reading import read
from lfnet.report.inspection import show
from tests.data.reading.advice_cases import long
from tests.data.reading.samples import assert_same
from tests.data.reading.weather_samples import HOUR, air, demand

LOAD = demand(21)
TIMES = LOAD.index
FRAME = LOAD.join(air(TIMES))
# The options of a reading as they were saved before flags, stations and legends were read.
FIRST_EDITION = {"time": "timestamp", "target": "load", "stamps": "start", "zeros": "auto"}


@pytest.mark.parametrize(
    "series",
    [
        {"F1": LOAD["load"], "F2": LOAD["load"][-90:]},
        {"Production": LOAD["load"], "Office": LOAD["load"] / 2},
    ],
    ids=["a late feeder", "a hall"],
)
def test_series_are_no_registers(save, series):
    with pytest.raises(LfnetError, match="holds 2 series"):
        read(save(long(**series)))


@pytest.mark.parametrize(
    ("name", "times"),
    [
        ("created_at", TIMES - 2 * HOUR),
        ("updated_utc", TIMES - 5 * HOUR + pd.to_timedelta(np.arange(len(TIMES)) % 90, unit="s")),
        ("reference_date", TIMES.normalize()),
        ("reference_period", TIMES.to_period("M").start_time),
        ("production_run_start", TIMES.floor("8h")),
    ],
)
def test_a_second_time_in_the_loads_file_is_no_issue(save, name, times):
    assert_same(read(save(FRAME.assign(**{name: times}).to_csv())).frame, FRAME)


def test_measurements_by_their_reference_timestamp(save):
    text = FRAME[["temperature"]].assign(date=TIMES.date).to_csv(index_label="reference_timestamp")
    assert_same(read(LOAD, weather=save(text)).frame, FRAME)


@pytest.mark.parametrize(
    ("name", "values"),
    [("clients", np.where(TIMES.month == 3, 234_567.0, 234_890)), ("lead", np.arange(len(TIMES)) % 97 / 100)],
)
def test_an_input_stays(save, name, values):
    frame = FRAME.assign(**{name: values})
    assert_same(read(save(frame.to_csv())).frame, frame)


@pytest.mark.parametrize("key", ["known", "past", "inputs"])
@pytest.mark.parametrize(
    ("name", "value"), [("clients", 234_567), ("temperature_flag", 1), ("horizon", 24), ("Schichtnummer", 2)]
)
def test_a_column_that_is_named_or_learned_stays(save, key, name, value):
    path = save((frame := FRAME.assign(**{name: float(value)})).to_csv())
    assert name not in read(path).frame
    assert_same(read(path, hints={key: [name]}).frame, frame)


def test_a_services_bookkeeping_is_no_weather(save):
    weather = FRAME[["temperature"]].assign(
        Qtemperature=1, expver=1, dt=TIMES.as_unit("s").asi8, rain_long=0.5
    )
    text = weather.rename(columns={"temperature": "T", "Qtemperature": "QT"}).to_csv()
    assert read(LOAD, weather=save(text)).known == ("T", "rain_long")


@pytest.mark.parametrize("name", ["Temp Innenstadt", "Temp Met Office"])
def test_a_place_out_of_doors(name):
    assert read(FRAME.rename(columns={"temperature": name})).known == (name,)


def test_an_older_model_keeps_the_columns_of_its_load_file(save):
    frame = FRAME.assign(temperature_flag=1.0, connections=123_456.0)
    reading = read(path := save(frame.to_csv()), hints=FIRST_EDITION)
    assert_same(reading.frame, frame)
    assert_same(read(path, hints=reading.options).frame, frame)
    assert_same(read(path, hints=read(path).options).frame, FRAME)


def test_an_older_model_reads_weather_as_it_stands(save):
    weather = pd.DataFrame({"TG": (FRAME["temperature"] * 10).round(), "QN_9": 3.0, "lon": 2.5, "lat": 2.0})
    rows = pd.concat([weather.assign(lat=1.5), weather.assign(lat=2.5)]).to_csv()
    path = save(f"# All times are UTC\n# TG = mean temperature (in 0.1 degrees)\n{rows}")
    assert_same(read(LOAD, weather=path, hints=FIRST_EDITION).frame, LOAD.join(weather))


def test_repaired_weather_is_not_called_sound(capsys):
    show(read(LOAD, weather=air(TIMES).to_frame().assign(wind_speed=np.where(TIMES.hour == 5, -999, 3))))
    assert "The load needed no repair." in capsys.readouterr().out
