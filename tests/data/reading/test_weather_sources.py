"""Measured beside forecast, and several stations."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lfnet import LfnetError
from lfnet.data.known import known_by_default
from lfnet.data.reading import read, read_load
from lfnet.data.roles import role_of
from tests.data.reading.samples import assert_same
from tests.data.reading.weather_samples import air, as_of, demand, noted, runs

LOAD = demand().join(air(demand().index))
OTHER = air(LOAD.index, 1).to_frame().assign(humidity=50.0, plan=1.0)
MEASURED = ["load", "temperature", "temperature_measured", "humidity_measured", "plan"]


def test_a_file_of_measurements_is_past_only_today_and_tomorrow(save):
    reading = read(LOAD, weather=save(OTHER.to_csv(), "city_observed.csv"))
    assert list(reading.frame) == MEASURED
    assert reading.known == ("temperature", "plan")
    assert reading.frame["temperature_measured"].tolist() == OTHER["temperature"].tolist()
    assert read(reading.frame).known == reading.known
    hints = json.loads(json.dumps(reading.options))
    short = LOAD.assign(temperature=LOAD["temperature"].mask(LOAD.index.day < 27))
    assert list(read(short, weather=save(OTHER[:48].to_csv(), "w.csv"), hints=hints).frame) == MEASURED


def test_the_signs_of_which_is_the_forecast(save):
    longer = air(demand(5).index, 1).to_frame()
    for load, weather in [
        (LOAD, save(OTHER.to_csv(), "nwp.csv")),
        (save(LOAD.to_csv(), "actuals.csv"), OTHER),
        (LOAD, longer),
        (LOAD, runs(count=12)),
    ]:
        reading = read(load, weather=weather)
        assert reading.known[0] == "temperature_forecast"
        assert reading.frame["temperature"].dropna().tolist() == LOAD["temperature"].tolist()
    assert "temperature_forecast [issue 2 lead h]" in reading.frame
    assert (
        "temperature_measured"
        in read(demand().join(longer, how="right"), weather=LOAD[["temperature"]]).frame
    )


def test_without_a_sign_the_note_tells_what_to_name(save):
    reading = read(LOAD, weather=OTHER)
    assert_same(reading.frame, LOAD.join(OTHER[["humidity", "plan"]]))
    assert noted(reading, "'temperature_measured'")
    for weather in (save(OTHER.to_csv(), "measured.csv"), OTHER.rename(columns={"temperature": MEASURED[2]})):
        found = read(LOAD, weather=weather)
        assert MEASURED[2] in set(found.frame) - set(found.known)


def test_the_same_values_or_a_model_without_the_pair_fill_blanks(save):
    same = save(LOAD[["temperature"]].to_csv(), "observed.csv")
    assert_same(read_load(LOAD.assign(temperature=LOAD["temperature"][:50]), weather=same), LOAD)
    other = save(OTHER[["temperature"]].to_csv(), "observed.csv")
    assert_same(read_load(LOAD, weather=other, hints=read(LOAD).options), LOAD)
    assert MEASURED[2] in read_load(LOAD, weather=other, hints={"zeros": "auto", "country": "DE"})


def test_the_citys_measurements(shared):
    reading = read(shared / "data" / "city.csv", weather=shared / "data" / "city_observed.csv")
    assert reading.known == ("temperature", "pressure", "cloud_cover", "wind_direction", "wind_speed")
    assert "humidity_measured" in reading.frame
    assert not noted(reading, "peaks")


KEYS = {
    "id": [{"station_id": "007"}, {"station_id": "012"}, {"station_id": "300"}],
    "name": [{"Messpunkt": "Nord"}, {"Messpunkt": "West End"}, {"Messpunkt": "Bath"}],
    "place": [{"lat": 50.5, "lon": 7.25}, {"lat": 50.5, "lon": 8.5}, {"lat": 51.5, "lon": 7.25}],
}


@given(
    kind=st.sampled_from(list(KEYS)),
    is_by_time=st.booleans(),
    left=st.integers(0, 2),
    lost=st.integers(0, 30),
)
def test_stations_in_rows_are_pandas_pivot(save, kind, is_by_time, left, lost):
    load = demand()
    parts = [
        air(load.index, n).reset_index().assign(**keys, elevation=9 * n) for n, keys in enumerate(KEYS[kind])
    ]
    table = pd.concat([parts[0][lost:], *parts[1:]])
    table = table.sort_values("timestamp") if is_by_time else table
    heading = ("temperature [station {}]" if kind == "name" else "temperature_{}").format
    names = table[list(KEYS[kind][0])].astype(str).agg("_".join, axis=1).map(heading)
    expected = load.join(
        table.assign(name=names).pivot(index="timestamp", columns="name", values="temperature")
    )
    reading = read(load, weather=save(table.to_csv(index=False), "w.csv"))
    assert_same(reading.frame.sort_index(axis=1), expected)
    assert {role_of(name) for name in reading.known} == {"temperature"}
    hints = json.loads(json.dumps(reading.options))
    tomorrow = read(load, weather=save(parts[left].to_csv(index=False), "w.csv"), hints=hints).frame
    assert list(tomorrow) == ["load", heading("_".join(map(str, KEYS[kind][left].values())))]


def test_stations_with_issues_and_with_their_own_minutes():
    table = pd.concat([runs().assign(station="A"), runs(every=12).assign(station="B")])
    frame = read(demand(), weather=table).frame
    alone = read(demand(), weather=runs(every=12)).frame
    np.testing.assert_array_equal(as_of(frame, "temperature [station B]", 9), as_of(alone, "temperature", 9))
    reports = [air(demand().index, n).shift(50 + n, "min").to_frame().assign(station=n) for n in (1, 3)]
    frame = read_load(demand(), weather=pd.concat(reports))
    assert frame["temperature_3"].tolist() == reports[1]["temperature"].tolist()


def test_a_station_that_takes_over_and_places_as_headings_stay_as_they_are():
    weather = LOAD[["temperature"]].assign(station=np.where(LOAD.index.day < 26, "old", "new"))
    assert_same(read_load(demand(), weather=weather), LOAD)
    assert_same(
        read_load(demand(), weather=weather.assign(station=["A", "A,B"] * 48)), LOAD
    )  # who contributed
    assert read(demand(), weather=pd.DataFrame({"Leeds": air(LOAD.index), "York": 3.0})).known == (
        "Leeds",
        "York",
    )


def test_stations_beside_the_loads_series():
    load = pd.concat([demand().assign(series=name) for name in "NS"])
    places = [("N", "a"), ("N", "b"), ("S", "c")]
    weather = pd.concat([air(LOAD.index).to_frame().assign(zone=zone, station=name) for zone, name in places])
    frame = read_load(load, weather=weather)
    assert frame.groupby("series").count().to_numpy().tolist() == [[96, 96, 96, 0], [96, 0, 0, 96]]
    assert list(read_load(load, series="S", weather=weather)) == ["load", "temperature"]
    assert read_load(load, weather=weather.drop(columns="zone")).notna().all(axis=None)
    with pytest.raises(LfnetError, match="not that of the load, 'S'"):
        read(
            load,
            weather=weather[weather["station"] != "b"].drop(columns="station").replace({"zone": {"S": "W"}}),
        )


@pytest.mark.parametrize(
    ("known", "past"),
    [
        (
            "T_out|RH_out|Tdewpoint|wind speed",
            "Zone Air Temp|Temp_in|temp_kitchen|T3|RH_3|temp_studio|Temp in (°C)",
        ),
        (
            "temperature_1|temperature_25|T2M_toc|temperature_Leeds|Temperature in °C|rain_in",
            "Humidity (bedroom)",
        ),
        ("temperature_forecast|holiday", "temperature|humidity"),
        ("temperature|humidity", "temperature_measured|rain_measured"),
        ("temperature_measured|humidity", "price"),
        ("temperature_forecast|humidity", "temperature_forecast [lead h]"),
        ("t2m_A", "temperature|t2m_A [lead h]"),
        ("Outdoor temperature|Relative humidity|Max temp (°C)", "indoor_temp"),
    ],
)
def test_what_is_known_by_default(known, past):
    assert known_by_default(f"{past}|{known}".split("|"), ()) == known.split("|")


def test_a_station_is_one_however_it_is_spelt():
    weather = pd.concat([OTHER.assign(station=["Nord", "NORD ", "nord."] * 32), OTHER.assign(station="Süd")])
    assert read(demand(), weather=weather).options["weather_stations"]["names"] == ["Nord", "Süd"]
