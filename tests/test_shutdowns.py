"""A model reads zeros as its training did, whichever way the data comes to it."""

import json
import warnings
from pathlib import Path

import numpy as np
import pytest

from lfnet import Forecaster, LfnetError, LfnetWarning, read_load
from lfnet.cli import main
from lfnet.evaluation import backtest
from lfnet.job import Job
from tests.data.reading.test_zeros import IRREGULAR, plant
from tests.toy import quick

SHUTDOWNS = [(day, 0, 24) for day in (10, 19, 31, 32, 44, 57, 80)]


def morning(frame, day, days=9):
    rows = frame[24 * (day - days) : 24 * (day + 1)].copy()
    rows.iloc[-24:, 0] = np.nan
    return rows


def reloaded(forecaster, folder):
    forecaster.save(folder)
    return Forecaster.load(folder)


def origin_after_a_shutdown(forecaster, frame, day=81):
    """The day after it, if its zeros are load. A dead meter's would leave the forecast a day behind."""
    return (forecaster.predict(morning(frame, day))["origin"][0] - frame.index[0]).days


@pytest.mark.parametrize("read_first", [False, True])
def test_an_announced_shutdown_and_the_day_after_are_forecast(read_first, tmp_path):
    frame = plant(*SHUTDOWNS, column="running")
    with warnings.catch_warnings(action="error", category=LfnetWarning):
        training = read_load(frame[: 24 * 78]) if read_first else frame[: 24 * 78]
        forecaster = reloaded(quick("ridge", known=["running"]).fit(training), tmp_path)
        shut, after = (forecaster.predict(morning(frame, day, 7))["forecast"].mean() for day in (80, 81))
    assert shut < 300 and after > 900


@pytest.mark.parametrize("way", ["constructor", "fit", "frame", "job", "habit", "known"])
def test_a_saved_model_reads_zeros_as_its_training_did(way, tmp_path):
    frame = plant(*IRREGULAR[:3], (80, 0, 24)) if way == "habit" else plant((80, 0, 24))
    if way == "known":  # constant in training, and no plan by its looks
        frame = plant((80, 0, 24), column="mode", values=(3, 7))
    training, options = frame[: 24 * 70], {"constructor": {"zeros": "load"}, "known": {"known": ["mode"]}}
    if way == "job":
        training.to_csv(file := tmp_path / "load.csv")
        job = Job({"path": str(file), "zeros": "load"}, model="ridge", decomp="none")
        forecaster, training = job.forecaster(source := job.read(), False), source.frame
    else:
        forecaster = quick("ridge", **options.get(way, {}))
    training = read_load(training, zeros="load") if way == "frame" else training
    forecaster.fit(training, **({"zeros": "load"} if way == "fit" else {}))
    forecaster = reloaded(forecaster, tmp_path / "model")
    assert origin_after_a_shutdown(forecaster, frame) == 81
    assert (backtest(forecaster, frame[24 * 60 :], refit_every=12).actual == 0).sum() == 24
    assert origin_after_a_shutdown(forecaster.update(frame[24 * 60 : 24 * 75]), frame) == 81


def test_an_update_keeps_the_habit_that_it_finds(tmp_path):
    frame = plant((42, 0, 24), (51, 0, 24), (63, 0, 24), (80, 0, 24))
    forecaster = quick("ridge").fit(frame[: 24 * 40])
    assert np.isnan(forecaster._read(morning(frame, 81))["load"].iloc[-48:]).all()
    forecaster = reloaded(forecaster.update(frame[: 24 * 75]), tmp_path)
    assert origin_after_a_shutdown(forecaster, frame) == 81


def test_an_older_model_goes_on_blanking_them(tmp_path):
    older = Forecaster.load(Path(__file__).parent / "samples" / "model-4")
    frame = plant(*SHUTDOWNS, column="running")
    for forecaster in (older, reloaded(older, tmp_path)):
        assert not (forecaster._read(read_load(frame))["load"] == 0).any()
        assert (forecaster._read(frame, zeros="auto")["load"] == 0).sum() == 24 * len(SHUTDOWNS)


@pytest.mark.parametrize("as_file", [False, True])
def test_fit_warns_once_of_what_it_blanks(as_file, tmp_path):
    (frame := plant((20, 0, 5), days=40)).to_csv(file := tmp_path / "load.csv")
    with pytest.warns(LfnetWarning) as caught:
        quick("ridge").fit(file if as_file else frame)
    assert sum("dead meter: 5" in str(warning.message) for warning in caught) == 1


def test_zeros_that_are_gone_cannot_be_asked_for():
    with pytest.warns(LfnetWarning, match="dead meter"):
        frame = read_load(plant((20, 0, 5), days=40))
    with pytest.warns(LfnetWarning, match="blanked when this frame was read"):
        quick("ridge", zeros="load").fit(frame)


def test_a_plan_that_is_not_declared_is_pointed_out():
    with pytest.warns(LfnetWarning, match=r"zeros go with 'running'.*data\.known"):
        quick("ridge").datamodule(plant(*SHUTDOWNS, column="running"))


def test_a_wrong_rule_is_refused_at_once():
    with pytest.raises(LfnetError, match="Did you mean 'load'"):
        Forecaster(zeros="loads")


def test_the_command_line(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    plant((20, 0, 5), days=50).to_csv("load.csv")
    for flags, repairs in (([], ["dead meter"]), (["--zeros", "load"], [])):
        assert main(["inspect", "load.csv", "--json", *flags]) == 0
        assert [repair["kind"] for repair in json.loads(capsys.readouterr().out)["repairs"]] == repairs
    assert main(["train", "data.path=load.csv", "model=ridge", "decomp=none", "out=run"]) == 0
    assert "".join(capsys.readouterr()).count("dead meter") == 1
