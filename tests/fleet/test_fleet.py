"""A small fleet from its files to its report, its forecast and its update."""

import io
import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from lfnet import Forecaster, LfnetError, LfnetWarning
from lfnet.cli import main
from lfnet.fleet import Fleet, each_series
from lfnet.fleet.folder import own_model
from lfnet.fleet.sources import Sources
from lfnet.fleet.spreading import spread, started
from lfnet.job import Job
from tests.toy import known_at, weeks
from tests.tuning.test_workers import running, until

TEST_START, ORIGIN = "2021-02-20", "2021-02-26"
GRID = (
    "feeder,substation,system\n007,S,all\n=1+1,S,all\nlarge,T,all\nyoung,T,all\nbroken,T,all\nghost,T,all\n"
)
SAMPLE = Path(__file__).parents[1] / "samples" / "fleet-1"


def series():
    found = {
        name: weeks(60, "4h", seed).drop(columns="price")
        for seed, name in enumerate(["007", "=1+1", "large"])
    }
    found["large"]["load"] *= 1000
    metered = found["007"].assign(load=1.05 * (found["007"]["load"] + found["=1+1"]["load"]))
    others = {"young": weeks(60, "4h", 4)["2021-02-08":].drop(columns="price"), "hourly": weeks(60)}
    return found | others | {"S": metered}


def written(folder, change=lambda name, frame: frame):
    folder.mkdir()
    for name, frame in series().items():
        change(name, frame).to_csv(folder / f"{name}.csv")
    (folder / "broken.csv").write_text("<html>Gateway timeout</html>")
    (folder.parent / "grid.csv").write_text(GRID)
    return folder


def job(data, model=None, **settings):
    model = model or {"name": "lstm", "tune_evaluations": 20}
    return Job(
        {"path": str(data), "test_start": TEST_START}, model=model, trainer={"max_steps": 4}, **settings
    )


def read_csv(source):
    table = pd.read_csv(source, dtype={"series": str}, parse_dates=["origin", "timestamp"])
    return table.assign(series=table["series"].str.lstrip("'"))


def wide(table, column="forecast"):
    return table.pivot(index="timestamp", columns="series", values=column)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    root = tmp_path_factory.mktemp("fleet")
    Fleet.train(job(written(root / "data")), root / "run", hierarchy=root / "grid.csv", quiet=True)
    return root / "run"


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_bad_series_are_named_and_a_young_one_has_the_shared_model(run):
    metrics = json.loads((run / "metrics.json").read_text())
    assert set(metrics["failed"]) == {"broken", "hourly", "ghost"}
    assert "step of this series is 1 h" in metrics["failed"]["hourly"]
    assert [name for name, found in metrics["series"].items() if not found["own_model"]] == ["young"]
    assert set(metrics["series"]) == {"007", "=1+1", "large", "young", "S", "rest of S", "T", "all"}
    page = (run / "report.html").read_text(encoding="utf-8")
    assert all(name in page for name in (*metrics["failed"], "Scores at each level"))


def test_the_scores_are_those_of_the_forecasts_and_rank_the_series(run):
    metrics, table = json.loads((run / "metrics.json").read_text()), read_csv(run / "forecasts.csv")
    actual, feeders = wide(table, "actual"), ["007", "=1+1", "large", "young"]
    last_week = pd.DataFrame({name: series()[name]["load"].shift(42) for name in feeders}).loc[actual.index]
    ratios = (wide(table) - actual)[feeders].abs().mean() / (last_week - actual[feeders]).abs().mean()
    assert [name for name in metrics["series"] if name in feeders] == list(ratios.sort_values().index[::-1])
    assert metrics["overall"]["skill"] == pytest.approx(100 * (1 - ratios.prod() ** 0.25), abs=1e-4)
    assert {level: found["series"] for level, found in metrics["levels"].items()} == {
        "feeder": 4,
        "substation": 2,
        "system": 1,
    }
    assert "'=1+1" in (run / "forecasts.csv").read_text()


def test_the_totals_add_up(run):
    table = read_csv(run / "forecasts.csv")
    for column, adds_up in (("forecast", True), ("actual", True), ("unreconciled", False)):
        found = wide(table, column)
        for total, parts in {
            "S": ["007", "=1+1", "rest of S"],
            "T": ["large", "young"],
            "all": ["S", "T"],
        }.items():
            assert np.allclose(found[total], found[parts].sum(axis=1), rtol=1e-8) == adds_up


def test_all_series_have_one_network(run):
    folders = [run / "model" / "shared", *(own_model(run / "model", name) for name in ("007", "all"))]
    first, *others = (Forecaster.load(folder).fitted.members["network"].state() for folder in folders)
    for other in others:
        np.testing.assert_equal(other, first)


def test_predict_repeats_the_backtest_before_and_after_an_update(run, tmp_path, capsys):
    written(tmp_path / "today", lambda name, frame: known_at(frame, ORIGIN))
    expected = read_csv(run / "forecasts.csv").set_index("origin").loc[ORIGIN]
    assert main(["update", str(run), "today", "-o", "service"]) == 0
    assert f"Most know the load before {ORIGIN}" in capsys.readouterr().out
    for folder in (run, "service"):
        assert main(["predict", str(folder), "today"]) == 0
        printed = capsys.readouterr()
        assert "No forecast for 'broken'" in printed.err
        for column in ("forecast", "q95"):
            found = wide(read_csv(io.StringIO(printed.out)), column)
            pd.testing.assert_frame_equal(found, wide(expected, column), rtol=1e-6)
    assert Forecaster.load(own_model(run / "model", "007")).fitted.trained_until.startswith(TEST_START)


def test_a_late_feed_and_a_new_meter_get_the_same_day(run, tmp_path):
    today = written(
        tmp_path / "today",
        lambda name, frame: known_at(frame, "2021-02-25 08:00" if name == "007" else ORIGIN),
    )
    (today / "young.csv").rename(today / "new.csv")
    with pytest.warns(LfnetWarning) as notes:
        table = Fleet(run, progress=False).predict(today, quantiles=[0.1], missing_weather="fill")
    assert any("No forecast for 'young'" in str(note.message) for note in notes)
    assert set(table["origin"]) == {pd.Timestamp(ORIGIN)} and {"007", "new"} < set(table["series"])
    assert list(table) == ["origin", "timestamp", "forecast", "q10", "unreconciled", "guessed", "series"]
    np.testing.assert_allclose(wide(table)["T"], wide(table)["large"])


@pytest.mark.parametrize("fault", ["no meter", "silent meter", "other unit"])
def test_one_series_fault_leaves_the_others_forecasts_alone(run, tmp_path, fault):
    def changed(name, frame):
        frame = known_at(frame, "2021-02-05" if (fault, name) == ("silent meter", "S") else ORIGIN)
        return frame.assign(load=frame["load"] * (1000 if (fault, name) == ("other unit", "007") else 1))

    today = written(tmp_path / "today", changed)
    if fault == "no meter":
        (today / "S.csv").unlink()
    table = Fleet(run, progress=False).predict(today)
    usual = wide(read_csv(run / "forecasts.csv")).loc[ORIGIN]
    for name in ("=1+1", "large", "S", "all"):
        np.testing.assert_allclose(wide(table)[name], usual[name], rtol=0.08)


def test_a_temperature_in_another_unit_and_a_hierarchy_among_the_data(tmp_path):
    def in_kelvin(name, frame):
        return frame.assign(temperature=frame["temperature"] + 273 * (name == "007"))

    data = written(tmp_path / "data", in_kelvin)
    (data / "grid.csv").write_text("feeder,system\nlarge,all\n")
    fleet = Fleet.train(job(data, "quick", decomp="none"), "run", hierarchy=data / "grid.csv", quiet=True)
    assert "Check its unit" in json.loads(Path("run/metrics.json").read_text())["failed"]["007"]
    assert Forecaster.load("run/model/shared").fitted.preprocessor.inputs.moments["temperature"][1] < 9
    with pytest.warns(LfnetWarning) as notes:
        fleet.predict(data, origin=ORIGIN)
    assert not any("'grid'" in str(note.message) for note in notes)
    for name in ("=1+1", "large", "S", "007"):
        series()[name][["load"]].to_csv(data / f"{name}.csv")
    with pytest.raises(LfnetError, match="can be updated"):
        fleet.update(data)


@pytest.mark.slow
def test_no_forecast_knows_any_series_later_load(run, tmp_path):
    def changed(name, frame):
        return frame.assign(load=frame["load"] * np.where(frame.index >= "2021-02-21", 1.3, 1))

    Fleet.train(job(written(tmp_path / "data", changed)), "other", hierarchy="grid.csv", quiet=True)
    ours, theirs = (wide(read_csv(Path(folder, "forecasts.csv")), "q95") for folder in (run, "other"))
    pd.testing.assert_frame_equal(ours[:"2021-02-21"], theirs[:"2021-02-21"], check_exact=True)
    assert (ours["2021-02-22":] != theirs["2021-02-22":]).all(axis=None)


def test_an_interrupted_run_goes_on_where_it_was(tmp_path, monkeypatch):
    mine, begun, work = job(written(tmp_path / "data"), "ridge", decomp="none"), [], each_series.trained

    def interrupted(plan, name, read):
        begun.append(name)
        if begun == ["007", "=1+1", "S"]:
            raise KeyboardInterrupt
        work(plan, name, read)

    monkeypatch.setattr(each_series, "trained", interrupted)
    with pytest.raises(KeyboardInterrupt):
        Fleet.train(mine, "run", quiet=True)
    with pytest.raises(LfnetError, match="unfinished run with other settings"):
        Fleet.train(mine, "run", sample=2, quiet=True)
    Fleet.train(mine, "run", quiet=True)
    assert begun[3:] == ["S", "broken", "hourly", "large", "young"]
    Fleet.train(mine, "whole", quiet=True)
    assert "unreconciled" not in read_csv("whole/forecasts.csv")
    assert Path("run/forecasts.csv").read_bytes() == Path("whole/forecasts.csv").read_bytes()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("fleet DATA search=tpe", "runs no search"),
        ("fleet DATA data=synthetic", "Leave out data=synthetic"),
        ("fleet out=new", "Give the data first"),
        ("fleet DATA protocol=paper", "is causal"),
        ("fleet DATA --workers 0", "--workers must be"),
        ("fleet DATA out=DATA/run", "lies among the data"),
        ("fleet DATA out=RUN", "holds a finished run"),
        ("fleet DATA --target nothing out=new", "None of 7 series can be read"),
        ("predict RUN DATA --explain", "one series' model"),
        ("predict RUN DATA -o DATA/007.csv", "lies among the data"),
        ("predict RUN DATA", "None of 7 series can be forecast"),
        ("update RUN DATA -o RUN", "holds a run"),
        ("update RUN DATA -o DATA/service", "lies among the data"),
        ("update RUN DATA -o RUN/..", "folder of its own"),
        ("export RUN -o fleet.onnx", "holds a fleet"),
        ("compare RUN", "holds a fleet"),
    ],
)
def test_a_mistake_gets_one_line(run, capsys, arguments, cause):
    words = [
        word.replace("DATA", str(run.parent / "data")).replace("RUN", str(run)) for word in arguments.split()
    ]
    assert main(words) == 1
    assert cause in capsys.readouterr().err.splitlines()[-1]


def test_a_stored_fleet_forecasts_as_it_did():
    shutil.copytree(SAMPLE, "stored")
    table = Fleet("stored", progress=False).predict("stored/data")
    pd.testing.assert_frame_equal(
        wide(table), wide(read_csv("stored/tomorrow.csv")), rtol=1e-6, check_index_type=False
    )
    file = Path("stored/model/fleet.json")
    file.write_text(json.dumps(json.loads(file.read_text()) | {"format": 2}))
    with pytest.raises(LfnetError, match="newer lfnet"):
        Fleet("stored")


def deadly(name, read):
    return os._exit(1) if name == "001" else name


@pytest.mark.slow
def test_a_series_that_kills_its_worker_stops_no_other():
    names = [f"{number:03}" for number in range(128)]  # two to a batch
    with started(2, None, len(names), {"accelerator": "cpu"}) as workers:
        outcomes = dict(spread(workers, Sources(dict.fromkeys(names), {}), deadly, ""))
    assert list(outcomes) == names and "worker died" in outcomes.pop("001").failure
    assert all(name == outcome.result for name, outcome in outcomes.items())


@pytest.mark.slow
def test_a_killed_run_on_two_workers_ends_with_the_forecasts_of_one(run, tmp_path):
    command = [
        sys.executable,
        "-m",
        "lfnet",
        "fleet",
        run.parent / "data",
        "--hierarchy",
        run.parent / "grid.csv",
    ]
    command += [
        "--workers=2",
        f"data.test_start={TEST_START}",
        "model.tune_evaluations=20",
        "trainer.max_steps=4",
    ]
    with running([*command, "out=run"], stdout=subprocess.DEVNULL) as process:
        until(lambda: any(tmp_path.glob("run/checkpoints/series/[!.]*.json")) or process.poll() is not None)
        os.killpg(process.pid, signal.SIGKILL)
    assert not Path("run/metrics.json").exists()
    assert (
        "resuming" in subprocess.run([*command, "out=run"], capture_output=True, text=True, check=True).stdout
    )
    assert Path("run/forecasts.csv").read_bytes() == (run / "forecasts.csv").read_bytes()
