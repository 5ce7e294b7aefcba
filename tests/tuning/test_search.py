import json
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import yaml
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from lfnet import Forecaster, LfnetError, LfnetWarning
from lfnet.data.synthetic import synthetic_load
from lfnet.evaluation.metrics import LEAK_LABEL
from lfnet.job import Job
from lfnet.storage.run_folder import fingerprint
from lfnet.tuning import search
from lfnet.tuning.searching.objective import Objective, tuned
from lfnet.tuning.searching.pruning import median_limits
from lfnet.tuning.workers.pool import ThisProcess
from tests.tuning.tiny import RATES, ROOT, Diary, FailAbove, calling, scored, tiny_job


def small(job, out, method="random", **options):
    return search(job, method, **{"trials": 2, "space": RATES, "out": out, "quiet": True} | options)


def events(folder):
    return EventAccumulator(str(folder)).Reload()


def test_a_search_leaves_its_results_and_does_nothing_twice(tmp_path, capsys):
    out = tmp_path / "what? 100% 负荷"
    result = small(tiny_job(), out, "msfoa", trials=3, objective="rmse", quiet=False)
    table, best = scored(out), yaml.safe_load((out / "best.yaml").read_text())
    assert list(table) == ["number", "state", "value", "model.lr"]
    winner = table.loc[table["value"].idxmin()]
    assert best["params"] == {"model.lr": pytest.approx(winner["model.lr"])}
    assert best["gain"] == result.gain == pytest.approx(1 - winner["value"] / best["untuned"])
    metrics = json.loads((out / "best" / "metrics.json").read_text())
    assert metrics["validation"]["forecast"]["rmse"] == pytest.approx(winner["value"])
    assert len(Forecaster.load(out).predict(out / "best" / "example_input.csv")) == 24
    assert (out / "convergence.png").read_bytes().startswith(b"\x89PNG")
    assert (out / "study.db").exists()
    for number, value in enumerate(table["value"]):
        trial = events(out / "tensorboard" / f"trial_{number}")
        assert trial.Scalars("validation/rmse")[0].value == pytest.approx(value)
        assert b"model.lr" in trial.PluginTagToContent("hparams")["_hparams_/session_start_info"]
    assert "untuned" in capsys.readouterr().out

    before = (out / "best" / "metrics.json").read_text()
    again = small(tiny_job(), out, "msfoa", trials=3, objective="rmse")
    pd.testing.assert_frame_equal(again.trials, result.trials)
    assert (out / "best" / "metrics.json").read_text() == before


@pytest.mark.parametrize("method", ["nrbo", "tpe"])
@pytest.mark.slow
def test_an_interrupted_search_ends_as_an_unbroken_one(method, tmp_path, no_best_run, monkeypatch):
    monkeypatch.chdir(tmp_path)
    small(tiny_job(), "unbroken", method, trials=7)
    diary = Diary(tmp_path / "diary", stop_at=6)
    with pytest.raises(KeyboardInterrupt, match="To resume"):
        small(calling(diary), None, method, trials=7)
    result = small(calling(diary), None, method, trials=7)
    pd.testing.assert_frame_equal(scored(result.folder), scored("unbroken"))
    rates = [line[0] for line in diary.lines()]
    assert rates[5] == rates[6]
    assert len(rates) == len(set(rates)) + 1


@pytest.mark.slow
def test_tpe_does_not_depend_on_the_order_in_which_workers_finish(tmp_path, no_best_run, monkeypatch):
    monkeypatch.setattr(ThisProcess, "size", 3)
    small(tiny_job(), tmp_path / "unbroken", "tpe", trials=8)
    monkeypatch.setattr(ThisProcess, "submit", lambda self, *task: self._waiting.insert(0, task))
    job = calling(Diary(tmp_path / "diary", stop_at=5))
    with pytest.raises(KeyboardInterrupt):
        small(job, tmp_path / "out", "tpe", trials=8)
    small(job, tmp_path / "out", "tpe", trials=8)
    pd.testing.assert_frame_equal(scored(tmp_path / "out"), scored(tmp_path / "unbroken"))


def test_no_trial_sees_the_test_span(tmp_path, no_best_run):
    frame = synthetic_load(days=40)
    frame.iloc[32 * 24 - 5 : 32 * 24, 0] = np.nan  # a gap that the test span's first load could fill
    other = frame.copy()
    other.iloc[32 * 24 :, :2] = other.iloc[32 * 24 :, :2].to_numpy()[::-1] * 3
    results = []
    for name, table in {"real": frame, "replaced": other}.items():
        table.to_csv(tmp_path / f"{name}.csv")
        job = tiny_job(data={"path": str(tmp_path / f"{name}.csv")}, decomp={"name": "vmd", "modes": 2})
        results.append(small(job, tmp_path / name))
        assert Objective.of(job, job.read(), "mae").source.frame.index.max() < frame.index[32 * 24]
    assert results[0].trials["value"].tolist() == results[1].trials["value"].tolist()
    assert results[0].untuned == results[1].untuned


def test_every_window_is_scored_on_the_same_days(tmp_path, no_best_run):
    frame = synthetic_load(days=60)
    frame.iloc[37 * 24 : 42 * 24, 0] = np.nan  # over half of one week, but not of two
    frame.to_csv(tmp_path / "load.csv")
    diary = Diary(tmp_path / "diary")
    job = calling(diary, data={"path": str(tmp_path / "load.csv")})
    result = small(job, tmp_path / "out", trials=4, space={"task.window": ["2d", "14d"]})
    assert set(result.trials["task.window"]) == {"2d", "14d"}
    (days,) = {int(line[2]) for line in diary.lines()}
    alone = Objective.of(job, job.read(), "mae").datamodule(tuned(job, {"task.window": "14d"}))
    assert 0 < days < len(alone.validation)


def test_trials_share_their_modes_unless_the_data_differs():
    job = tiny_job()
    objective = Objective.of(job, job.read(), "mae")
    first = objective.datamodule(job)
    second = objective.datamodule(tuned(job, {"model.lr": 0.1, "model.batch_size": 4}))
    assert second.dataset is first.dataset
    assert (first.batch_size, second.batch_size) == (8, 4)
    assert objective.datamodule(tuned(job, {"task.window": 48})).shape.window == 48


def test_repeats_are_not_trained_and_failures_do_not_end_the_search(tmp_path, no_best_run):
    diary = Diary(tmp_path / "diary")
    job = tiny_job(trainer={"max_steps": 3, "callbacks": [diary, FailAbove(0.01)]})
    trials = small(job, tmp_path / "out", trials=8, space={"model.lr": [0.002, 0.02]}).trials
    assert len(trials) == 8
    assert len(diary.lines()) == 3  # with the untuned settings
    assert set(zip(trials["model.lr"], trials["state"], strict=True)) == {(0.002, "COMPLETE"), (0.02, "FAIL")}
    assert "OverflowError: too large" in set(trials["note"])
    with pytest.raises(LfnetError, match=r"Every trial failed.*too large"):
        small(calling(FailAbove(0)), tmp_path / "hopeless")


def test_pruning_stops_trials_that_trail(tmp_path, no_best_run):
    job = tiny_job(trainer={"max_epochs": 3, "limit_train_batches": 2})
    space = {"model.lr": {"low": 1e-5, "high": 1e-2, "log": True}}
    trials = small(job, tmp_path, trials=9, space=space, prune=True).trials
    pruned = trials[trials["state"] == "PRUNED"]
    assert pruned["number"].min() >= 4
    assert len(events(tmp_path / "tensorboard" / f"trial_{pruned.index[0]}").Scalars("validation/loss")) < 3
    assert median_limits([[3, 1, 2]] * 3) == {}
    assert median_limits([[9, 9, 4, 5, 3, 9]] * 4) == {1: 9, 2: 4, 3: 4, 4: 3, 5: 3}


def test_each_mode_is_tuned_alone_and_the_papers_protocol_is_labelled(tmp_path, capsys):
    job = tiny_job(decomp={"name": "vmd", "modes": 1}, strategy="per_mode", protocol="paper")
    result = small(job, tmp_path, per_mode=True, quiet=False)
    winners = result.trials.loc[result.trials.groupby("mode")["value"].idxmin()]
    assert result.params == {f"model.per_mode.{k}.lr": lr for k, lr in enumerate(winners["model.lr"])}
    saved = yaml.safe_load((tmp_path / "best" / "config.yaml").read_text())
    assert saved["model"]["per_mode"] == {str(k): {"lr": lr} for k, lr in enumerate(winners["model.lr"])}
    assert len(winners) == 2

    assert set(scored(tmp_path)["warning"]) == {LEAK_LABEL}
    assert yaml.safe_load((tmp_path / "best.yaml").read_text())["warning"] == LEAK_LABEL
    assert LEAK_LABEL in capsys.readouterr().out.partition("Best settings")[2]
    warning = events(tmp_path / "tensorboard" / "mode_1_trial_0").Tensors("warning/text_summary")
    assert warning[0].tensor_proto.string_val == [LEAK_LABEL.encode()]
    assert LEAK_LABEL.encode() in (tmp_path / "study.db").read_bytes()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "msfo"}, "Did you mean 'msfoa'.*tpe"),
        ({"method": "ssa"}, "sparrow"),
        ({"options": {"levy": 1}}, "no random option"),
        ({"method": "tpe", "population": 4}, "takes no"),
        ({"trials": 0}, "search.trials"),
        ({"workers": 0}, "search.workers"),
        ({"objective": "mape"}, "mae, rmse"),
        ({"storage": "mysql://me:secret@127.0.0.1/db"}, "must be a PostgreSQL URL"),
        ({"per_mode": True}, "needs strategy=per_mode"),
        ({"space": {"model.hidden": {"low": 0, "high": 8}}}, "would try model.hidden=0"),
        ({"space": {"model.loss": ["l1", "l3"]}}, "l1, mse"),
        ({"space": {"trainer.max_stepz": [1]}}, "max_steps"),
        ({"space": {"task.window": ["1d", "90d"]}}, "would try task.window=90d: Too few rows"),
    ],
)
def test_mistakes_fail_before_anything_is_trained_or_written(options, message, tmp_path):
    diary = Diary(tmp_path / "diary")
    with pytest.raises(LfnetError, match=message):
        small(calling(diary), tmp_path / "out", **options)
    assert not list(tmp_path.iterdir())


def test_a_folder_keeps_what_it_holds(tmp_path, no_best_run):
    (tmp_path / "trials.csv").write_text("mine")
    with pytest.raises(LfnetError, match="no search's folder"):
        small(tiny_job(), tmp_path, overwrite=True)
    assert (tmp_path / "trials.csv").read_text() == "mine"

    out = tmp_path / "out"
    first = small(tiny_job(), out, trials=1)
    with pytest.raises(LfnetError, match="seed=0, not 1"):
        small(tiny_job(seed=1), out, trials=1)
    assert small(tiny_job(seed=1), out, trials=1, overwrite=True).value != first.value


def test_a_search_does_not_resume_on_other_data(tmp_path, no_best_run):
    job = tiny_job(data={"path": str(tmp_path / "load.csv")})
    synthetic_load(days=40).to_csv(tmp_path / "load.csv")
    small(job, tmp_path / "out", trials=1)
    synthetic_load(days=40, seed=1).to_csv(tmp_path / "load.csv")
    with pytest.raises(LfnetError, match="other data"):
        small(job, tmp_path / "out", trials=1)


def test_a_search_stored_in_format_1_resumes(tmp_path, no_best_run):
    out = shutil.copytree(ROOT / "tests" / "samples" / "search-1", tmp_path / "out")
    record = json.loads((out / "search.json").read_text())
    job, stored = Job(**record["job"]), scored(out)
    assert len(stored) == 2  # the third trial was interrupted
    with pytest.warns(LfnetWarning, match="An earlier lfnet began the search"):
        small(job, out, "pso", trials=4)
    pd.testing.assert_frame_equal(scored(out)[:2], stored)
    assert scored(out)["state"].tolist() == ["COMPLETE"] * 4

    corrected = Job(**record["job"] | {"model": record["job"]["model"] | {"correct_days": 7}})
    with pytest.raises(LfnetError, match=r"model\.correct_days=0, not 7"):
        small(corrected, out, "pso", trials=4)

    (out / "search.json").write_text(json.dumps(record | {"format": 2}))
    with pytest.raises(LfnetError, match="format 2"):
        small(job, out, "pso", trials=4)


def test_the_sampler_and_a_searchs_mistakes_need_no_torch_and_no_dask():
    script = """
import sys
from lfnet.tuning import MetaheuristicSampler
assert "hydra" not in sys.modules
from lfnet.cli import main
assert main(["train", "-m", "search=msfoa", "model.hiden=8,16"]) == 1
assert not {"torch", "distributed", "psycopg", "submitit"} & set(sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stderr.startswith("error: There is no tunable setting 'model.hiden'")
    assert done.stderr.count("\n") == 1


def test_a_run_has_the_fingerprint_that_the_first_release_gave_it():
    frame = pd.DataFrame({"load": [1.0, 2.0]})
    assert fingerprint(Job().config(), frame) == "c3ee485073939eb8"
    assert fingerprint(Job(model={"name": "lstm", "correct_days": 7}).config(), frame) != "c3ee485073939eb8"
