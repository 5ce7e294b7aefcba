"""Chronos in the blend, alone and untrained, on a tiny random model; and one slow test on the real one."""

import io
import json
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lfnet
from lfnet import Forecaster, LfnetError, LfnetWarning
from lfnet.cli import main
from lfnet.evaluation import backtest
from lfnet.members import Member, forecast_cache
from lfnet.members.chronos_weights import Weights
from tests.members.tiny_chronos import saved, saved_bolt
from tests.toy import TEST_START, known_at, quick, wandering, weeks

ORIGIN = pd.Timestamp("2021-02-17")


@pytest.fixture(autouse=True)
def nothing_remembered(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LFNET_CACHE", str(tmp_path / "cache"))
    forecast_cache._in_memory.clear()


@pytest.fixture
def questions(monkeypatch):
    """The load and the inputs of each forecast that is computed."""
    asked, answer = [], Weights.quantiles

    def noted(self, load, inputs, *rest):
        asked.append((load, inputs))
        return answer(self, load, inputs, *rest)

    monkeypatch.setattr(Weights, "quantiles", noted)
    return asked


@pytest.fixture
def alone(tiny_chronos):
    return {"name": "chronos", "pretrained": tiny_chronos}


def untrained(model, **options):
    return Forecaster(model, progress=False, **options)


def blended(alone, **settings):
    return quick({"name": "ridge", "members": ["ridge", "quick", alone], **settings})


def tomorrow(frame, days=10):
    return known_at(frame, ORIGIN)[ORIGIN - pd.Timedelta(days=days) : ORIGIN + pd.Timedelta(hours=23)]


def test_untrained_it_gives_what_the_makers_pipeline_gives(alone, tiny_chronos):
    from chronos import Chronos2Pipeline

    frame = tomorrow(weeks())
    frame.iloc[100:105, 0] = np.nan
    table = untrained(alone).predict(frame, quantiles=[0.1, 0.9])
    day_off = ((frame.index.day_of_week >= 5) | (frame["holiday"] > 0)).to_numpy(float)
    inputs = {"off": day_off, "temperature": frame["temperature"].to_numpy()}
    asked = {
        "target": frame["load"].to_numpy()[:-24],
        "past_covariates": {name: values[:-24] for name, values in inputs.items()},
        "future_covariates": {name: values[-24:] for name, values in inputs.items()},
    }
    (expected,), _ = Chronos2Pipeline.from_pretrained(tiny_chronos).predict_quantiles(
        [asked], 24, [0.1, 0.5, 0.9]
    )
    assert list(table["timestamp"]) == list(frame.index[-24:])
    np.testing.assert_allclose(table[["q10", "forecast", "q90"]], np.sort(expected[0]).clip(0), rtol=1e-4)


def test_untrained_it_knows_nothing_from_its_origin_on(alone):
    frame, other = weeks(), weeks(seed=1)
    changed = frame.assign(load=frame["load"].where(frame.index < ORIGIN, other["load"]))
    changed.loc[changed.index >= ORIGIN + pd.Timedelta(days=1)] = other
    first, second = (untrained(alone).predict(rows, origin=ORIGIN) for rows in (frame, changed))
    pd.testing.assert_frame_equal(first, second)
    pd.testing.assert_frame_equal(first, untrained(alone).predict(tomorrow(frame, 99)))


def test_it_gets_plans_and_the_countrys_holidays_and_other_weather_on_request(alone, questions):
    frame = known_at(weeks(start="2021-06-20")[:"2021-07-05"], "2021-07-05").drop(columns="holiday")
    frame = frame.assign(plan=frame.index.day % 3, humidity=50 + frame["temperature"] % 7)
    known = ["temperature", "humidity", "plan"]
    for everything in (False, True):
        untrained(alone | {"all_weather": everything}, known=known, country="US").predict(frame)
    assert [len(inputs) for _, inputs in questions] == [3, 4]
    assert questions[0][1][0, -24:].all()  # Monday, 5 July stood in for Independence Day


def test_a_late_feed_is_forecast_across(alone, questions):
    frame = tomorrow(weeks())
    late = frame.assign(load=frame["load"].where(frame.index < ORIGIN - pd.Timedelta(hours=5)))
    table = untrained(alone).predict(late, origin=ORIGIN)
    ((load, inputs),) = questions
    assert (len(load), inputs.shape[1], table["timestamp"][0]) == (235, 264, ORIGIN)
    longer = untrained(alone, task={"horizon": 29, "every": "step"}).predict(late)
    np.testing.assert_allclose(table["forecast"], longer["forecast"][5:], rtol=1e-5)


@pytest.mark.parametrize(("day", "hours"), [("2022-03-27", 23), ("2022-10-30", 25)])
def test_a_day_has_its_own_hours(alone, day, hours):
    frame = wandering(12, start=pd.Timestamp(day) - pd.Timedelta(days=10), zone="Europe/Berlin")
    table = untrained(alone).predict(frame, origin=day)
    assert list(table["timestamp"]) == list(frame.loc[day].index) and len(table) == hours


def test_the_command_needs_two_days_and_no_weather(alone, capsys):
    weeks()[:"2021-01-02"].to_csv("meter.csv")
    command = ["predict", "chronos", "meter.csv", f"model.pretrained={alone['pretrained']}"]
    assert main([*command, "task=week_ahead", "--plot", "week.png"]) == 0
    printed = capsys.readouterr()
    table = pd.read_csv(io.StringIO(printed.out))
    assert len(table) == 168 and (table["q05"] <= table["q95"]).all() and Path("week.png").exists()
    assert "does without 'temperature'" in printed.err
    weeks()[:"2021-01-01"].to_csv("meter.csv")
    for extra, cause in (([], "Too few rows"), (["model.lr=1"], "no key"), (["--explain"], "Only a trained")):
        assert main([*command, *extra]) == 1
        assert cause in capsys.readouterr().err


def test_weather_for_a_part_of_the_horizon_is_left_out_or_guessed(alone, questions):
    frame = tomorrow(weeks())[:-5]
    with pytest.warns(LfnetWarning, match="does without 'temperature'"):
        untrained(alone).predict(frame)
    assert untrained(alone).predict(frame, missing_weather="fill")["guessed"].tolist()[-6:-4] == [
        "",
        "temperature",
    ]
    assert [len(inputs) for _, inputs in questions[:2]] == [1, 2]


def test_the_weather_file_is_never_overwritten(alone, capsys):
    tomorrow(weeks())[["load"]].to_csv("meter.csv")
    weeks()[["temperature"]].to_csv("weather.csv")
    keys = [f"model.pretrained={alone['pretrained']}", "data.weather=weather.csv"]
    assert main(["predict", "chronos", "meter.csv", *keys, "-o", "weather.csv"]) == 1
    assert "is an input file" in capsys.readouterr().err


def test_a_saved_model_or_a_users_member_named_chronos_goes_first(capsys):
    @lfnet.register
    class Mine(Member):
        name = "chronos"

        def forecast(self, known):
            return np.full(known.horizon.shape, 7.0)

    quick("chronos").fit(tomorrow(weeks(), 99)).save("chronos")
    tomorrow(weeks()).to_csv("meter.csv")
    assert main(["predict", "chronos", "meter.csv"]) == 0
    assert set(pd.read_csv(io.StringIO(capsys.readouterr().out))["forecast"]) == {7}


@pytest.mark.parametrize("adapt", [True, False])
def test_predict_repeats_the_backtest_and_no_origin_is_forecast_twice(alone, questions, adapt):
    frame = weeks(120, "4h")
    forecaster = blended(alone | {"context": 400}, adapt=adapt).fit(frame, test_start="2021-04-25")
    expected = backtest(forecaster, frame).table().set_index("origin").loc["2021-04-28", "forecast"]
    asked = len(questions)
    assert asked == len({load.tobytes() for load, _ in questions}) > 6
    assert {len(load) for load, _ in questions} == {400}
    forecaster.save("model")
    forecast_cache._in_memory.clear()  # as in another process
    recent = known_at(frame, "2021-04-28")["2021-04-18" if adapt else None :]
    np.testing.assert_allclose(Forecaster.load("model").predict(recent)["forecast"], expected, rtol=1e-9)
    assert len(questions) == asked


@pytest.mark.parametrize("adapt", [True, False])
def test_it_is_calibrated_on_a_sample_and_loses_its_weight_where_it_is_bad(alone, questions, adapt):
    frame = weeks(500, "6h")
    with_it, without = (
        one.fit(frame, split=(0.6, 0.36, 0.04))
        for one in (
            blended(alone, adapt=adapt),
            quick({"name": "ridge", "members": ["ridge", "quick"], "adapt": adapt}),
        )
    )
    assert len(questions) == 60 < len(without.fitted.validation["actual"])
    ours, theirs = (backtest(one, frame) for one in (with_it, without))
    assert ours.weights["chronos"].max() < 0.03
    np.testing.assert_allclose(ours.forecasts["ridge"], theirs.forecasts["ridge"], rtol=1e-6)


def test_on_little_data_it_has_a_head_start(alone):
    priors = blended(alone).fit(weeks(28)).fitted.adaptation.priors
    assert priors["chronos"] / priors["ridge"] == pytest.approx(250 / 17)  # the days with a week before them


def test_a_run_reports_it_and_explains_its_forecast(alone, capsys):
    weeks().to_csv("load.csv")
    common = ["train", "data.path=load.csv", "decomp=none"]
    assert main([*common, "model=ridge", "out=plain"]) == 0
    assert "'model.members=[ridge,chronos]'" in capsys.readouterr().out
    assert main([*common, "model=chronos", f"model.pretrained={alone['pretrained']}", "out=run"]) == 0
    assert "chronos extra" not in capsys.readouterr().out
    assert json.loads(Path("run/metrics.json").read_text())["weights"] == {"chronos": 1, "ridge": 0}
    assert "too slow to be asked again" in Path("run/report.html").read_text(encoding="utf-8")

    forecaster, frame = Forecaster.load("run"), known_at(weeks(), ORIGIN)
    table = forecaster.explain(frame).table
    frame.loc[ORIGIN:, "temperature"] = frame["temperature"].shift(168)
    assert not frame["holiday"].diff(168)[ORIGIN:][:24].any()
    np.testing.assert_allclose(
        table["forecast"] - table["temperature"], forecaster.predict(frame)["forecast"]
    )
    assert table["temperature"].abs().max() > 0.1


def test_a_model_records_which_weights_it_needs(tmp_path):
    folder, frame = saved(tmp_path / "weights"), known_at(weeks(), ORIGIN)
    quick({"name": "chronos", "pretrained": "weights"}).fit(weeks(), test_start=TEST_START).save("model")
    state = json.loads(Path("model/model.json").read_text())["members"]["chronos"]["state"]
    assert state == {"weights_": {"source": str(folder), "revision": Weights.find("weights", None).revision}}
    saved(folder, seed=1)
    with pytest.raises(LfnetError, match="gone or have changed"):
        Forecaster.load("model").predict(frame)


def test_a_model_from_the_hub_stays_at_its_revision(tmp_path, monkeypatch):
    monkeypatch.setattr("huggingface_hub.constants.HF_HUB_CACHE", str(tmp_path))
    monkeypatch.setattr("huggingface_hub.constants.HF_HUB_OFFLINE", True)
    (repository := tmp_path / "models--us--tiny").joinpath("refs").mkdir(parents=True)

    def publish(commit, seed):
        saved(repository / "snapshots" / commit, seed)
        (repository / "refs" / "main").write_text(commit)

    model, frame = {"name": "chronos", "pretrained": "us/tiny"}, known_at(weeks(), ORIGIN)
    publish("a" * 40, 0)
    forecaster = quick(model).fit(weeks(), test_start=TEST_START)
    before, first = forecaster.predict(frame), untrained(model).predict(frame)
    publish("b" * 40, 1)
    assert not untrained(model).predict(frame).equals(first)
    assert untrained(model | {"revision": "a" * 40}).predict(frame).equals(first)
    forecaster.update(frame).save("model")
    assert Forecaster.load("model").fitted.members["chronos"].weights_["revision"] == "a" * 40
    np.testing.assert_allclose(Forecaster.load("model").predict(frame)["forecast"], before["forecast"])


def test_a_model_without_inputs_says_what_it_lacks(tmp_path):
    with pytest.warns(LfnetWarning) as notes:
        table = untrained({"name": "chronos", "pretrained": str(saved_bolt(tmp_path))}).predict(
            tomorrow(weeks())
        )
    said = " ".join(str(note.message) for note in notes)
    assert "reads the load alone" in said and "from 0.1 to 0.9 only" in said and len(table) == 24


def with_key(**keys):
    def change(folder):
        file = folder / "config.json"
        file.write_text(json.dumps(json.loads(file.read_text()) | keys))

    return change


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (with_key(auto_map={"AutoConfig": "mine.Config"}), "has auto_map"),
        (with_key(_attn_implementation_internal="someone/kernel"), "can run code from elsewhere"),
        (with_key(chronos_config=None), "no Chronos model"),
        (
            lambda folder: (folder / "model.safetensors").rename(folder / "pytorch_model.bin"),
            "loads no pickle",
        ),
        (lambda folder: (folder / "model.safetensors").write_bytes(b"cut"), "Cannot load"),
        (with_key(num_layers=2), "Cannot load"),
        (lambda folder: (folder / "adapter_config.json").touch(), "is an adapter"),
        (shutil.rmtree, "is no folder"),
    ],
)
def test_a_folder_that_is_not_plain_weights_is_refused(tiny_chronos, tmp_path, change, cause):
    change(folder := shutil.copytree(tiny_chronos, tmp_path / "copy"))
    with pytest.raises(LfnetError, match=cause):
        untrained({"name": "chronos", "pretrained": str(folder)}).predict(tomorrow(weeks()))


@pytest.mark.parametrize("place", ["file", "damaged", ""])
def test_a_cache_that_cannot_be_used_does_no_harm(alone, questions, monkeypatch, place):
    Path("file").touch()
    Path("damaged").mkdir()
    Path("damaged/forecasts.sqlite").write_text("no database")
    monkeypatch.setenv("LFNET_CACHE", place)
    first, second = (untrained(alone).predict(tomorrow(weeks())) for _ in range(2))
    assert first.equals(second) and len(questions) == 1 and not Path("forecasts.sqlite").exists()


def test_the_cache_keeps_the_latest(monkeypatch):
    monkeypatch.setattr(forecast_cache, "MOST_FORECASTS", 2)
    for number in range(3):
        forecast_cache.write(str(number), np.array([number]))
    forecast_cache._in_memory.clear()
    assert forecast_cache.read(["0", "1", "2"]) == [None, [1], [2]]


def test_without_the_extra_it_names_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "chronos", None)
    with pytest.raises(LfnetError, match=r"pip install \".\[chronos\]\""):
        untrained("chronos").predict(tomorrow(weeks()))


def test_without_a_network_it_says_what_to_do(tmp_path, monkeypatch):
    tomorrow(weeks()).to_csv("meter.csv")
    with socket.socket() as closed:  # bound, and not listening
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv("HF_ENDPOINT", f"http://127.0.0.1:{closed.getsockname()[1]}")
        monkeypatch.setenv("HF_HUB_CACHE", str(tmp_path / "empty"))
        monkeypatch.setenv("NO_PROXY", "127.0.0.1")
        command = [sys.executable, "-m", "lfnet", "predict", "chronos", "meter.csv"]
        done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 1 and len(done.stderr.splitlines()) == 1
    assert "once with a network" in done.stderr and "hf download amazon/chronos-2" in done.stderr


@pytest.mark.slow
def test_the_real_model_beats_last_week_from_ten_days():
    try:
        Weights.find("amazon/chronos-2", None)
    except LfnetError as error:
        pytest.skip(str(error))
    frame, errors, covered = weeks(), [], []
    for origin in pd.date_range("2021-02-01", periods=5, freq="3D"):
        table = untrained("chronos").predict(frame[origin - pd.Timedelta(days=10) :], origin=origin)
        actual, last_week = (frame["load"].shift(lag)[table["timestamp"]].to_numpy() for lag in (0, 168))
        errors.append([np.abs(values - actual).mean() for values in (table["forecast"], last_week)])
        covered.append(((table["q05"] < actual) & (actual < table["q95"])).mean())
    ours, theirs = np.mean(errors, axis=0)
    assert ours < 0.8 * theirs and np.mean(covered) > 0.75
