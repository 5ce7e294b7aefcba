import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lfnet import Forecaster, LfnetError
from lfnet.cli import main
from lfnet.data.reading import read, read_load
from tests.data.reading.meters import assert_load, energy, is_day, text_of, total_of
from tests.data.reading.samples import kinds

LOAD = energy()
TOTAL = total_of(LOAD)


def without(*positions, load=LOAD):
    return load.mask(np.isin(np.arange(len(load)), positions))


def of(total, name="Import kWh", **options):
    return read(total.rename(name).rename_axis("time"), **options)


@given(
    name=st.sampled_from(["Import kWh", "Zählerstand", "state", "Meter reading (Wh)", "1.8.0"]),
    step=st.sampled_from(["5min", "15min", "1h"]),
    start=st.sampled_from(["2023-03-24", "2023-10-27", "2023-06-12 01:00"]),
    first=st.sampled_from([0, 123.456, 9950, 8e6]),
    is_reversed=st.booleans(),
    has_zone=st.booleans(),
    seed=st.integers(0, 99),
)
def test_any_running_total_reads_back(save, name, step, start, first, is_reversed, has_zone, seed):
    load = energy(4, step, start, "Europe/Berlin", seed)
    total = total_of(load, first) % 10_000 if first < 10_000 else total_of(load, first)
    path = save(text_of({name: total.round(3)[:: -1 if is_reversed else 1]}))
    reading = read(path, timezone="Europe/Berlin" if has_zone else None)
    filed = reading.as_filed().dropna()
    np.testing.assert_allclose(filed["load"], load, atol=1e-6)
    assert filed["timestamp"].tolist() == (load.index if has_zone else load.index.tz_localize(None)).tolist()
    assert read_load(path, hints=json.loads(json.dumps(reading.options))).equals(reading.frame)


def test_a_gap_is_not_spread_over_its_steps():
    reading = of(TOTAL.drop(TOTAL.index[30:33]))
    assert_load(reading.frame, without(29, 30, 31, 32))


@pytest.mark.parametrize("new", [0, 0.4, 1200, 90_000])
def test_the_step_of_a_new_meter_is_blank(new):
    total = TOTAL.where(np.arange(len(TOTAL)) < 60, TOTAL - TOTAL.iloc[60] + new)
    reading = of(total)
    assert_load(reading.frame, without(59))
    assert kinds(reading)["jump" if new > 5000 else "reset"] == 1


@pytest.mark.parametrize(("value", "length"), [(0, 1), (0, 5), (4000, 1), (1e6, 1)])
def test_false_readings_give_no_false_peak(value, length):
    total = TOTAL.copy()
    total.iloc[60 : 60 + length] = value
    assert_load(of(total, cumulative=True).frame, without(*range(59, 60 + length)))


def test_a_total_that_starts_again_each_day():
    since_midnight = LOAD.groupby(LOAD.index.date).cumsum().shift(freq="1h")
    reading = of(since_midnight)
    assert_load(reading.frame, LOAD[1:])
    assert kinds(reading) == {"roll-over": 3}
    # Where midnight's reading is 0 already, the day's last hour is in no reading.
    zeroed = since_midnight.mask(since_midnight.index.hour == 0, 0)
    assert_load(of(zeroed).frame, LOAD.mask(LOAD.index.hour == 23)[1:])


def test_registers_that_are_each_a_running_total(save):
    day = is_day(LOAD.index)
    low = total_of(LOAD.mask(day, 0), 9995) % 10_000
    columns = {"Import T1 kWh": low, "Import T2 kWh": total_of(LOAD.where(day, 0))}
    columns |= {"Export T1 kWh": total_of(LOAD / 2), "L1 max W": total_of(LOAD).diff() * 900}
    for options in ({}, {"sum": True, "cumulative": True}):
        reading = read(save(text_of(columns)), **options)
        assert_load(reading.frame, LOAD)
        assert (list(reading.frame), reading.ignored) == (
            ["load", "L1 max W"],
            {"Export T1 kWh": "running total"},
        )


def test_daily_readings_of_two_tariffs(save):
    load = energy(40).resample("1D").sum().round(3)
    columns = {"StandNormaal": total_of(load * 0.6), "StandDal": total_of(load * 0.4), "TerugleveringDal": 7}
    np.testing.assert_allclose(read_load(save(text_of(columns, sep=";")))["load"], load, atol=0.003)


def test_a_logger_that_writes_each_register_only_while_it_moves(save):
    day, rows = is_day(LOAD.index), ["entity_id,state,last_changed"]
    for number, counts in ((1, day), (2, ~day)):
        total = total_of(LOAD.where(counts, 0))[np.append(counts, False) | np.append(False, counts)]
        for position, (time, state) in enumerate(total.items()):
            drift = pd.Timedelta(seconds=(position * 37 + number * 11) % 120 - 60)
            rows.append(f"sensor.energy_tariff_{number},{state},{time + drift:%Y-%m-%dT%H:%M:%S}.000Z")
    frame = read_load(save("\n".join(rows)), timezone="UTC")
    assert_load(frame, without(6).tz_localize("UTC"))  # the day register's first reading has none before it


def test_a_loggers_sensors_are_not_mixed_though_no_time_repeats(save):
    sensors = {"house": TOTAL, "garage": total_of(LOAD * 2, 7).shift(freq="7s")}
    path = save(
        text_of(pd.concat(sensors, names=["entity_id", "t"]).rename("state").reset_index("entity_id"))
    )
    with pytest.raises(LfnetError, match="holds 2 series"):
        read(path)
    assert_load(read_load(path, series="garage"), LOAD * 2)
    assert_load(read_load(path, sum=True), LOAD * 3)


def test_irregular_readings_need_a_step_and_use_no_later_reading():
    seconds = np.cumsum(np.random.default_rng(0).integers(20, 400, 1500))
    total = pd.Series(
        np.cumsum(np.random.default_rng(1).uniform(0, 0.1, 1500)), LOAD.index[0] + seconds.astype("m8[s]")
    )
    with pytest.raises(LfnetError, match=r"data\.resample=1h"):
        of(total)
    standing = total.resample("1h", closed="right", label="right").last()[:-1]
    np.testing.assert_allclose(of(total, resample="1h").frame["load"], standing.diff()[1:], atol=1e-7)


@pytest.mark.parametrize("step", ["1h", "1d"])
def test_a_coarser_step_has_its_whole_increase(step):
    load = energy(5, "15min", "2023-10-27", "Europe/Berlin")
    frame = of(total_of(load), resample=step).frame
    np.testing.assert_allclose(frame["load"], load.resample(step.replace("d", "D")).sum())


def test_a_step_that_changes_gives_the_coarser_one():
    load = energy(8, "15min")
    total = total_of(load)
    reading = of(total[(total.index.minute == 0) | (total.index.day > 15)])
    assert_load(reading.frame, load.resample("1h").sum())
    assert_load(of(total[-97:], hints=reading.options).frame, load.resample("1h").sum()[-24:])


def test_a_reading_beside_an_interval_closes_it(save):
    closing = TOTAL[1:].set_axis(LOAD.index)
    path = save(text_of({"End": closing.index + pd.Timedelta("1h"), "Reading": closing}, "Start"))
    assert_load(read_load(path), LOAD[1:])


def test_weather_stays_at_its_time_and_reaches_ahead():
    temperature = energy(5) * 10
    frame = read_load(pd.DataFrame({"Import kWh": TOTAL, "temperature": temperature}))
    assert_load(frame[:96], LOAD)
    assert frame["temperature"].tolist() == temperature[: len(frame)].tolist()
    assert len(frame) == len(temperature)


def test_each_series_is_its_own_total():
    frame = read_load(pd.DataFrame({"A": TOTAL, "B": total_of(LOAD * 2, 7)}), series="all")
    assert_load(frame[frame["series"] == "B"], LOAD * 2)


EVENTS = st.lists(
    st.tuples(st.integers(30, 96), st.sampled_from(["gap", "zero", "reset", "leap"])), max_size=3
)


@given(events=EVENTS, others=EVENTS, cut=st.integers(30, 95))
def test_a_step_depends_on_no_reading_after_its_end(events, others, cut):
    def befallen(events):
        total = TOTAL.copy()
        for at, event in events:
            if event in ("gap", "zero"):
                total.iloc[at : at + 3] = np.nan if event == "gap" else 0
            else:
                total.iloc[at:] += 1e5 if event == "leap" else 0.5 - total.ffill().iloc[at]
        return total

    total = befallen(events)
    whole = of(total, cumulative=True).frame["load"][:cut]
    for changed in (total[: cut + 1], pd.concat([total[: cut + 1], befallen(others)[cut + 1 :] * 2])):
        assert_load(of(changed, cumulative=True).frame[:cut], whole)


STEPS = np.arange(len(LOAD))
RISING = {
    "ramp": 100 + STEPS * 0.333,
    "growth": 100 * 1.01**STEPS,
    "noisy ramp": 100 + STEPS * 5 + np.random.default_rng(0).normal(0, 1, len(STEPS)),
    "sawtooth": 1 + STEPS % 24 * 5.0,
    "stairs": 100.0 + STEPS // 24,
    "trend": LOAD.to_numpy() + STEPS * 0.05,
}


@pytest.mark.parametrize("name", ["load", "Energy kWh", "value"])
@pytest.mark.parametrize("shape", RISING)
def test_load_that_rises_is_no_running_total(shape, name):
    load = pd.Series(RISING[shape].round(1), LOAD.index)
    assert "cumulative" not in of(load, name).options


def test_power_and_short_files_get_only_a_note():
    for total, name in ((TOTAL, "Demand MW"), (TOTAL, "load"), (TOTAL[:15], "Import kWh")):
        reading = of(total, name)
        assert_load(reading.frame, total.rename_axis("timestamp"))
        assert "data.cumulative=true" in reading.notes[0]


def test_hints_read_a_file_too_short_to_tell():
    assert_load(of(TOTAL[:4], hints=of(TOTAL).options).frame, LOAD[:3])


def test_a_model_from_before_running_totals_reads_the_readings():
    hints = {"time": "time", "target": "Import kWh", "stamps": "start", "zeros": "auto"}
    assert_load(of(TOTAL, hints=hints).frame, TOTAL.rename_axis("timestamp"))


@pytest.mark.parametrize(("time", "name"), [("time", "Import kWh"), ("timestamp", "load")])
def test_what_lfnet_wrote_is_not_differenced_again(save, tmp_path, time, name):
    path, clean = save(text_of({name: TOTAL}, time)), tmp_path / "clean.csv"
    reading = read(path, cumulative=True)
    assert main(["inspect", str(path), "--cumulative", "-o", str(clean)]) == 0
    plain = save(reading.frame.to_csv(), "plain.csv")
    example = save(reading.frame.rename_axis("interval_start").to_csv(), "example_input.csv")
    for source in (path, reading.frame, clean, plain, example):
        assert_load(read_load(source, hints=reading.options), LOAD)


def test_a_saved_model_forecasts_from_tomorrows_readings(save, tmp_path):
    load = energy(56)
    day = is_day(load.index)
    columns = pd.DataFrame(
        {"Import T1 kWh": total_of(load.where(day, 0)), "Import T2 kWh": total_of(load.mask(day, 0))}
    )
    Forecaster("ridge", progress=False).fit(save(text_of(columns))).save(tmp_path / "model")
    model = Forecaster.load(tmp_path / "model")
    from_readings = model.predict(save(text_of(columns[-21 * 24 - 1 :]), "tomorrow.csv"))
    pd.testing.assert_frame_equal(from_readings, model.predict(load[-21 * 24 :].to_frame()))
