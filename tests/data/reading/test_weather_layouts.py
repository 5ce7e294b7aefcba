import contextlib
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lfnet import LfnetError
from lfnet.data.reading import read, read_load
from lfnet.data.roles import quantity_of, role_of
from tests.data.reading.samples import assert_same
from tests.data.reading.weather_samples import air, demand, noted, runs

LOAD = demand()
AIR = (air(LOAD.index) - 10).round(1)


def text(header, row):
    return "\n".join([header, *(row(time, value) for time, value in AIR.items())]) + "\n"


@given(
    codes=st.lists(st.sampled_from("1111155559237A"), min_size=1, max_size=3),
    minute=st.sampled_from([0, 53, 54]),
)
def test_tenths_with_a_quality_code(save, codes, minute):
    def code(time):
        return codes[time.hour % len(codes)] if time.day == 25 else "1"

    def row(time, value):
        packed = "+9999,9" if code(time) == "9" else f"{value * 10:+05.0f},{code(time)}"
        stamp = f"{time:%Y-%m-%dT%H}:{minute:02}:00"
        return f'"0123","{stamp}","4","50.1","FM-15","090,1,N,0082,1","{packed}","10182,1","01,1"'

    header = "STATION,DATE,SOURCE,LATITUDE,REPORT_TYPE,WND,TMP,SLP,MW1"
    frame = read(LOAD, weather=save(text(header, row), "w.csv")).frame
    expected = AIR.mask([code(time) in "9237" for time in AIR.index])
    assert_same(frame, LOAD.assign(TMP=expected, SLP=1018.2))


def test_packed_cells_in_the_loads_file_and_signed_decimal_commas(save):
    packed = text("time,load,TMP", lambda t, x: f'{t},{LOAD["load"][t]},"{x * 10:+05.0f},1"')
    assert_same(read_load(save(packed)), LOAD.assign(TMP=AIR))
    decimal = text("time;TMP", lambda t, x: f"{t};{x:+07.1f}".replace(".", ","))
    assert_same(read_load(LOAD, weather=save(decimal, "w.csv")), LOAD.assign(TMP=AIR))


@pytest.mark.parametrize("code", ["-999", "-99.9", "9999.9", "999.9", "-99", "M"])
def test_station_codes_and_codes_for_nothing(save, code):
    def row(time, value):
        return f"   44;{time:%Y%m%d%H};  {1 + time.day % 3};{code if time.hour == 3 else value:>7};  55.0;eor"

    reading = read(LOAD, weather=save(text("STATIONS_ID;MESS_DATUM;QN_9;TT_TU;RF_TU;eor", row), "w.txt"))
    assert_same(reading.frame, LOAD.assign(TT_TU=AIR.mask(AIR.index.hour == 3), RF_TU=55.0))


def test_the_roles_of_codes():
    assert {
        role_of(name) for name in ["TT_TU", "TT_10", "TMK", "TMP", "T2M", "tmpf", "T_260", "T_measured"]
    } == {"temperature"}
    assert [quantity_of(name) for name in ["RF_TU", "relh", "dwpf", "p01i"]] == [
        "humidity",
        "humidity",
        "dew_point",
        "rain",
    ]
    assert {role_of(name) for name in ["TX", "TN", "TT", "RF"]} == {"other"}


def test_a_legend_gives_tenths_the_clock_and_what_codes_mean(save):
    legend = (
        "# HH = time (HH=hour, UT.12 UT=13 MET)\n"
        "# T  = Temperature (in 0.1 degrees Celsius) at 1.50 m\n"
        "# RH = Hourly precipitation amount (in 0.1 mm) (-1 for <0.05 mm)\n"
        "# U  = Relative humidity (in percents)\n"
        "# STN,YYYYMMDD,   HH,    T,   RH,    U\n#"
    )
    body = text(
        legend, lambda t, x: f"  260,{t:%Y%m%d},{t.hour + 1:5},{x * 10:5.0f},{12 if t.hour else -1:5},   80"
    )
    frame = read(LOAD, weather=save(body, "w.txt"), timezone="UTC+01:00").frame.tz_localize(None)
    assert list(frame) == ["load", "T", "RH (rain)", "U (humidity)"]
    assert [quantity_of(name) for name in frame.columns[2:]] == ["rain", "humidity"]
    np.testing.assert_allclose(frame["T"][1:], AIR)
    assert frame.iloc[1:3, 2:].to_numpy().tolist() == [[0, 80], [1.2, 80]]


def test_flags_are_no_inputs_and_blank_what_they_call_wrong():
    flags = np.select([AIR.index.hour == 3, AIR.index.hour == 4], ["erroneous", "E"], "")
    weather = pd.DataFrame(
        {"Temp (°C)": AIR, "Temp Flag": flags, "Rel Hum (%)": 50.0, "Rel Hum Flag": 1, "shutdown flag": 0.0}
    )
    expected = LOAD.join(weather.iloc[:, [0, 2, 4]]).assign(**{"Temp (°C)": AIR.mask(AIR.index.hour == 3)})
    assert_same(read(LOAD, weather=weather).frame, expected)
    reading = read(LOAD.join(weather))
    assert_same(reading.frame, expected)
    assert reading.ignored == {"Temp Flag": "quality flag", "Rel Hum Flag": "quality flag"}


@given(seed=st.integers(0, 99), step=st.sampled_from(["5min", "15min"]))
def test_irregular_reports_hold_until_the_next(seed, step):
    load, random = demand(step=step), np.random.default_rng(seed)
    times = (AIR.index + pd.Timedelta("53min")).union(
        AIR.index[random.choice(96, 20, False)] + pd.Timedelta("17min")
    )
    weather = air(times.rename("time"), seed).reset_index()
    frame = read(load, weather=weather).frame[: len(load)]
    expected = pd.merge_asof(load, weather, left_index=True, right_on="time")["temperature"]
    np.testing.assert_array_equal(frame["temperature"], expected)


def test_summaries_and_several_kinds_of_report_are_no_stations():
    hourly = AIR.rename("HourlyDryBulbTemperature").to_frame()
    daily = pd.DataFrame({"DailyAverageDryBulbTemperature": 3.0, "REPORT_TYPE": "SOD"}, AIR.index[23::24])
    weather = pd.concat([daily, hourly.assign(REPORT_TYPE="FM-15"), hourly[::2].assign(REPORT_TYPE="FM-12")])
    reading = read(LOAD, weather=weather)
    assert_same(reading.frame, LOAD.join(hourly))
    assert noted(reading, "averaged")


def test_meter_numbers_are_no_inputs_in_any_language():
    ids = {
        "Sayaç": 17,
        "Číslo měřidla": 4455667,
        "EAN": "870000000000000123",
        "Mittari": [88123456] * 50 + [88123999] * 46,
    }
    inputs = {"capacity": 1234567.0, "customers": 1234567.0, "contracted": 2_000_000.0, "shift": 3.0}
    reading = read(LOAD.assign(**ids, **inputs))
    assert reading.ignored == dict.fromkeys(ids, "id")
    assert_same(reading.frame, LOAD.assign(**inputs))


SAMPLES = [
    "lat,utc_offset_seconds,timezone\n1,3600,Europe/Paris\n\n"
    + runs(count=5, leads=range(20, 26)).to_csv(index=False),
    "init,lead,station,tmp,tmp_qc\n"
    + "".join(f"2023032{d}00,{h},{s},{h},ok\n" for d in (4, 5) for h in range(4) for s in "AB"),
    "# T = Temperature (in 0.1 C)\n"
    + text("time,T,TMP", lambda t, x: f'{t},{x * 10:.0f},"{x * 10:+05.0f},1"')[:500],
]


@settings(max_examples=120)
@given(
    sample=st.sampled_from(SAMPLES),
    edits=st.lists(
        st.tuples(st.floats(0, 1), st.integers(0, 30), st.text('0129,:-+Z. \n"x', max_size=4)), max_size=3
    ),
    zone=st.sampled_from([None, "Europe/Berlin"]),
)
@pytest.mark.slow
def test_damaged_weather_is_read_or_refused(save, sample, edits, zone):
    for place, cut, new in edits:
        at = int(place * len(sample))
        sample = sample[:at] + new + sample[at + cut :]
    with contextlib.suppress(LfnetError):
        frame = read(LOAD, weather=save(sample, "w.csv"), timezone=zone).frame
        assert frame["load"].iloc[0] == LOAD["load"].iloc[0]
        assert (frame.dtypes == np.float64).all()


def test_the_shared_cases(shared):
    folder = shared / "cases" / "files"
    for name, case in json.loads((folder / "expected.json").read_text(encoding="utf-8")).items():
        if not name.startswith(("weather_", "indoor_", "meter_number")):
            continue
        options = {
            flag[2:]: value for flag, value in zip(case["options"][::2], case["options"][1::2], strict=True)
        }
        options |= {"weather": folder / name} if "weather" in options else {}
        reading = read(folder / case.get("input", name), **options)
        frame = reading.frame[: case["count"]]
        assert (str(frame.index[0]), frame["load"].sum()) == (
            case["first_timestamp"],
            pytest.approx(case["sum"]),
        )
        assert not set(case.get("past_only", [])) & set(reading.known)
        assert set(case.get("past_only", [])) <= set(frame)
        assert set(case.get("not_used", [])) <= set(reading.ignored)
        if "first_temperature" in case:
            temperature = frame[next(column for column in frame if role_of(column) == "temperature")]
            assert temperature.iloc[0] == case["first_temperature"], name
            assert temperature.isna().sum() == case.get("missing_temperatures", temperature.isna().sum())
