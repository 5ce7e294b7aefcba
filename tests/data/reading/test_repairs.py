import numpy as np
import pandas as pd
import pytest

from lfnet import LfnetError
from lfnet.data.reading import read, read_load
from tests.data.reading.samples import assert_same, kinds, sample


def test_gaps_are_blank_and_reported(save):
    frame = sample()
    reading = read(save(frame.drop(frame.index[50:55]).to_csv()))
    frame.iloc[50:55] = np.nan
    assert_same(reading.frame, frame)
    assert [(repair.kind, repair.count, repair.first_row) for repair in reading.repairs] == [("gap", 5, 51)]


def test_duplicates():
    frame = sample()
    reading = read(pd.concat([frame, frame[10:12], frame[20:21] + 5]).sort_index(kind="stable"))
    assert kinds(reading) == {"duplicate row": 2, "conflicting duplicate": 1}
    assert reading.frame["load"].isna().to_numpy().nonzero()[0].tolist() == [20]
    suspects = reading.as_filed().query("suspect == 'duplicate'")
    assert suspects["load"].tolist() == [frame["load"].iloc[20], frame["load"].iloc[20] + 5]


def test_trailing_rows_are_the_future():
    frame = sample().assign(temperature=5.0)
    frame.iloc[-24:, 0] = np.nan
    reading = read(frame)
    assert_same(reading.frame, frame)
    assert not reading.repairs
    assert "24 without load" in reading.summary()[0]


def test_load_on_every_other_row_sets_the_step():
    frame = sample(step="15min")
    frame.iloc[1::2] = np.nan
    assert_same(read_load(frame), frame[::2])


def test_drifting_and_stray_stamps():
    frame = sample(step="15min")
    drifted = frame.set_axis(frame.index + pd.to_timedelta(np.arange(len(frame)) % 7 - 3, unit="s"))
    assert_same(read_load(drifted), frame)
    reading = read(pd.concat([frame, frame[5:6].shift(freq="7min")]).sort_index())
    assert_same(reading.frame, frame)
    assert kinds(reading) == {"off the grid": 1}


@pytest.mark.parametrize("side", ["start", "end"])
@pytest.mark.parametrize("fine_first", [False, True])
def test_a_changing_step_is_averaged_to_the_coarser(side, fine_first):
    fine = sample(step="15min")
    coarse = fine.resample("1h").mean()
    parts = [(fine, "15min"), (coarse, "1h")][:: 1 if fine_first else -1]
    parts = [(parts[0][0][:"2023-01-10"], parts[0][1]), (parts[1][0]["2023-01-11":], parts[1][1])]
    reading = read(pd.concat(part.shift(int(side == "end"), freq=step) for part, step in parts), stamps=side)
    assert_same(reading.frame, coarse)
    assert kinds(reading) == {"step change": 1}


def test_resample():
    minutes = sample(2, "1min")
    with pytest.raises(LfnetError, match=r"step is 1min.*data\.resample"):
        read(minutes)
    minutes.iloc[70] = np.nan
    reading = read(minutes, resample="1h")
    assert_same(reading.frame, minutes.resample("1h").agg(lambda load: load.to_numpy().mean()))
    assert_same(read_load(minutes, hints=reading.options), reading.frame)
    with pytest.raises(LfnetError, match="multiple of the file's step"):
        read(sample(), resample="15min")
    with pytest.raises(LfnetError, match="such as 1h"):
        read(sample(), resample=60)


def test_irregular_stamps_need_resample():
    minutes = sample(3, "1min").sample(frac=0.12, random_state=0).sort_index()
    irregular = minutes.set_axis(minutes.index + pd.to_timedelta(np.arange(len(minutes)) * 37 % 60, unit="s"))
    with pytest.raises(LfnetError, match=r"data\.resample"):
        read(irregular)
    assert_same(read_load(irregular, resample="1h"), irregular.resample("1h").mean().rename_axis("timestamp"))


def test_a_stuck_meter_is_marked_then_blank():
    frame = sample(30)
    frame.iloc[400:440] = frame.iloc[400, 0]
    reading = read(frame)
    assert np.flatnonzero(reading.frame["load"].isna()).tolist() == list(range(418, 440))
    filed = reading.as_filed()
    assert np.flatnonzero(filed["suspect"] == "stuck").tolist() == list(range(404, 440))
    assert filed["load"].tolist() == frame["load"].tolist()


def test_a_dead_meter_is_blank_and_a_spike_is_kept():
    frame = sample(30)
    frame.iloc[400:410], frame.iloc[600] = 0, 9000
    reading = read(frame)
    assert kinds(reading) == {"dead meter": 10, "spike": 1}
    assert_same(reading.frame, frame.mask(frame == 0))
    assert reading.as_filed()["suspect"][600] == "spike"


@pytest.mark.parametrize(
    "shape",
    [
        lambda x: x - 1200,
        lambda x: (x - 1200).round(-2),
        lambda x: (x - 1200).clip(lower=0),
        lambda x: (x / 200).round(),
        lambda x: x.where(x.index.hour.isin(range(7, 19)), 40),
        lambda x: x.where(x.index.day_of_week < 5, 0),
        lambda x: x.where(x.index.day_of_week < 5, 40),
        lambda x: x * 0 + 5,
        lambda x: x * 0 + np.random.default_rng(1).normal(0, 100, len(x)),
    ],
)
def test_legitimate_load_survives(shape):
    frame = shape(sample(60)["load"]).to_frame()
    reading = read(frame)
    assert_same(reading.frame, frame)
    assert (reading.as_filed()["suspect"][24 * 14 :] == "").all()


def test_weather_is_joined_and_reaches_into_the_future(save):
    frame = sample(step="30min")
    daily = pd.DataFrame({"Tx": np.arange(20.0)}, pd.date_range("2023-01-01", periods=20))
    reading = read(frame, weather=save(daily.to_csv(date_format="%Y%m%d")))
    assert reading.known == ("Tx",)
    assert reading.frame["Tx"].tolist() == (reading.frame.index.day - 1).tolist()
    assert reading.frame.index[-1] == pd.Timestamp("2023-01-20 23:30")
    assert_same(reading.frame[["load"]].dropna(), frame)


@pytest.mark.parametrize("step", ["10min", "1h", "3h"])
def test_weather_in_utc_at_any_step(step):
    frame = sample(5, start="2023-10-27", zone="Europe/Berlin")
    weather = sample(9, step, "2023-10-25", "UTC").rename(columns={"load": "temperature"})
    expected = weather["temperature"].resample("1h").mean().ffill().reindex(frame.index)
    np.testing.assert_allclose(read_load(frame, weather=weather)["temperature"][: len(frame)], expected)
    with pytest.raises(LfnetError, match=r"data\.weather.*UTC.*data\.timezone"):
        read(frame.tz_localize(None), weather=weather)


def test_weather_of_another_period():
    weather = sample(start="2019-01-01").rename(columns={"load": "temperature"})
    with pytest.raises(LfnetError, match="same period"):
        read(sample(), weather=weather)
