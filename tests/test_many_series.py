import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from lfnet import Forecaster, LfnetError, LfnetWarning, read_load
from lfnet.cli import main
from lfnet.data.reading import read
from lfnet.data.series import by_series
from lfnet.evaluation import backtest
from tests.toy import TEST_START, known_at, quick, weeks

ORIGIN = pd.Timestamp("2021-02-17")
pytestmark = pytest.mark.filterwarnings("ignore::lfnet.LfnetWarning")


def long(frames, key="series"):
    return pd.concat([frame.assign(**{key: name}) for name, frame in frames.items()])


def nixtla(frames):
    return long(frames, "unique_id").rename(columns={"load": "y"}).rename_axis("ds").reset_index()


def times(factor, frame):
    return frame.assign(load=factor * frame["load"])


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def zones():
    return {
        "007": weeks(),
        "=1+1": times(1000, weeks()),
        "NA": weeks(seed=1)["2021-01-10":],
        "ended": weeks(seed=2)[:"2021-01-30"],
        "late": weeks(seed=3)["2021-02-08":],
        "short": weeks(seed=4)["2021-02-15":],
    }


@pytest.fixture(scope="module")
def fitted(zones):
    with pytest.warns(LfnetWarning, match="No score for 'ended', 'short'"):
        return quick().fit(nixtla(zones), test_start=TEST_START)


@pytest.mark.parametrize("series", ["all", "zone", ["007", "=1+1", "NA"], "007,=1+1,NA"])
def test_series_are_read_one_after_another_and_again_the_same(zones, series):
    three = dict(list(zones.items())[:3])
    long(three, "zone").sort_index(kind="stable").to_csv("zones.csv")
    reading = read("zones.csv", series=series)
    pd.testing.assert_frame_equal(reading.frame, long(three), check_freq=False)
    pd.testing.assert_frame_equal(read_load(reading.frame), reading.frame)
    pd.testing.assert_frame_equal(read_load("zones.csv", hints=reading.options), reading.frame)


def test_other_long_files_name_both_ways(zones):
    with pytest.raises(LfnetError, match=r"6 series.*--series '007'.*data\.series=all"):
        read(long(zones, "zone"))


def test_columns_of_a_wide_file_are_series():
    wide = pd.DataFrame({"A": weeks()["load"], "B": weeks(seed=1)["load"], "temp": weeks()["temperature"]})
    reading = read(wide, target=["A", "B"])
    assert list(reading.frame) == ["load", "temp", "series"]
    np.testing.assert_array_equal(by_series(reading.frame)["B"]["load"], wide["B"])
    assert read_load(wide, series="all").equals(reading.frame)
    assert list(by_series(read_load(wide.drop(columns="A"), hints=reading.options))) == ["B"]


def test_series_share_a_step_and_may_have_their_own_weather():
    frames = {"a": weeks(9)[["load"]], "b": weeks(9, "30min")[["load"]]}
    with pytest.raises(LfnetError, match=r"data\.resample=1h"):
        read(long(frames))
    weather = long({name: weeks(9)[["temperature"]] * 0 + n for n, name in enumerate("ab")}, "zone")
    frame = read_load(long(frames), resample="1h", weather=weather)
    assert frame.groupby("series")["temperature"].mean().to_dict() == {"a": 0, "b": 1}


def test_scale_does_not_change_the_percentage_error(zones, fitted):
    unseen = {"new": weeks(seed=5), "new kW": times(1000, weeks(seed=5))}
    parts = backtest(fitted, long(zones | unseen)).by_series()
    mape = {name: part.scores()["forecast"]["mape"] for name, part in parts.items()}
    assert list(mape) == ["007", "=1+1", "NA", "late", "new", "new kW"]
    assert mape["007"] == pytest.approx(mape["=1+1"], rel=1e-4)
    assert mape["new"] == pytest.approx(mape["new kW"], rel=1e-4)
    assert max(mape.values()) < 15


def test_no_series_sees_the_future_and_predict_equals_the_backtest(zones, fitted):
    tested = backtest(fitted, long(zones)).table().query("origin == @ORIGIN")
    changed = long(zones)
    changed.loc[changed.index >= ORIGIN, "load"] *= 1.3
    again = backtest(fitted, changed).table().query("origin == @ORIGIN")
    np.testing.assert_allclose(again["forecast"], tested["forecast"], rtol=1e-12)
    with pytest.warns(LfnetWarning) as notes:
        served = fitted.predict(
            known_at(long(zones), ORIGIN)[lambda f: f.index < ORIGIN + pd.Timedelta("1D")]
        )
    assert {str(note.message).split("'")[1] for note in notes} == {"ended", "short"}
    np.testing.assert_allclose(served["forecast"], tested["forecast"], rtol=1e-6)
    alone = fitted.predict(nixtla({7: known_at(zones["007"], ORIGIN)}))
    assert set(alone["series"]) == {"007"}
    np.testing.assert_allclose(alone["forecast"], served["forecast"][:24], rtol=1e-9)


def test_a_run_from_the_command_line(zones, capsys):
    long(zones, "zone").to_csv("zones.csv")
    options = ["data.path=zones.csv", "data.series=zone", "trainer.max_steps=4", "decomp=none", "out=run"]
    assert main(["train", *options]) == 0
    scored = list(json.loads(Path("run/metrics.json").read_text())["series"])
    assert scored == ["007", "=1+1", "NA", "late"]
    assert main(["predict", "run", "run/example_input.csv", "-o", "out.csv"]) == 0
    names = pd.read_csv("out.csv", dtype=str, keep_default_na=False)["series"]
    assert list(names.unique()) == ["007", "'=1+1", "NA", "late"]
    assert main(["update", "run", "zones.csv", "-o", "newer"]) == 0
    assert Forecaster.load("newer").fitted.trained_until.startswith("2021-02-19")
    capsys.readouterr()
    assert main(["inspect", "zones.csv", "--series", "all", "--json", "-o", "clean.csv"]) == 0
    assert json.loads(capsys.readouterr().out)["by_series"]["short"]["rows"] == 96
    assert read_load("clean.csv").equals(read_load("zones.csv", series="all"))


def test_what_lfnet_made_is_not_shifted_again():
    weeks().shift(freq="1h").to_csv("ends.csv")
    options = ["data.path=ends.csv", "data.stamps=end", "trainer.max_steps=2", "decomp=none", "out=run"]
    assert main(["train", *options]) == 0
    forecaster, origin = Forecaster.load("run"), pd.Timestamp("2021-02-18")
    known_at(weeks(), origin).shift(freq="1h").to_csv("today.csv")
    for source in ("today.csv", "run/example_input.csv", read_load("today.csv", stamps="end")):
        assert forecaster.predict(source)["timestamp"][0] == origin
