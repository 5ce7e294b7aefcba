"""Searches and grids whose devices fail. A formula stands in for the training."""

import json
import math
from collections import defaultdict
from contextlib import nullcontext
from pathlib import Path

import optuna
import pandas as pd
import pytest
import torch

from lfnet import LfnetError, LfnetWarning
from lfnet.cli import main
from lfnet.tuning import search
from lfnet.tuning.searching import database
from lfnet.tuning.searching.database import opened
from lfnet.tuning.searching.objective import Objective, Outcome
from tests.tuning.crews import FakeCrew, full, use
from tests.tuning.tiny import RATES, TINY, scored, tiny_job

pytestmark = [pytest.mark.usefixtures("no_best_run"), pytest.mark.filterwarnings("error::lfnet.LfnetWarning")]
UNTUNED = 0.005


class Trainings:
    def __init__(self):
        self.rates, self.fails, self.error = (
            [],
            lambda rate: False,
            torch.OutOfMemoryError("CUDA out of memory."),
        )

    def __call__(self, params, mode, limits):
        self.rates.append(rate := params.get("model.lr", UNTUNED))
        if self.fails(rate):
            raise self.error
        return Outcome(1 + math.log(rate / 0.01) ** 2, [1.0], 100 * rate)


@pytest.fixture
def trainings(monkeypatch):
    monkeypatch.setattr(Objective, "__call__", trainings := Trainings())
    monkeypatch.setattr("lfnet.tuning.searching.session.preflight", lambda objective, *_: (objective, [None]))
    stores = defaultdict(optuna.storages.InMemoryStorage)  # SQLite and the events would take most of the time
    monkeypatch.setattr(database, "opened", lambda _, file: nullcontext(stores[file]))
    monkeypatch.setattr("lfnet.report.search.SearchReport.trial", lambda *_: None)
    monkeypatch.setattr("lfnet.report.search.SearchReport.start", lambda *_: None)
    return trainings


def small(out, method="pso", **options):
    return search(tiny_job(), method, **{"trials": 8, "space": RATES, "out": out, "quiet": True} | options)


@pytest.mark.parametrize("method", ["pso", "tpe"])
def test_one_of_four_workers_out_of_memory_changes_no_trial(method, trainings, tmp_path, monkeypatch):
    options = {"trials": 16} | ({"population": 8} if method == "pso" else {})
    use(monkeypatch, FakeCrew("abcd"))
    healthy = small(tmp_path / "healthy", method, **options)
    use(monkeypatch, FakeCrew("abcd", full("a")))
    with pytest.warns(LfnetWarning, match="Worker a gets no more work"):
        result = small(tmp_path / "out", method, **options)
    assert result.trials["state"].tolist() == ["COMPLETE"] * 16
    pd.testing.assert_frame_equal(result.trials, healthy.trials)
    assert result.untuned == healthy.untuned


def test_one_of_four_workers_out_of_memory_costs_a_grid_no_run(tmp_path, monkeypatch, capsys):
    def run_once(job, source, folder, *_):
        scores = {"forecast": dict.fromkeys(("mae", "rmse", "mape", "r2"), job.seed)}
        Path(folder).mkdir(parents=True)
        metrics = {"validation": scores, "scores": scores, "leaks_future": False, "adapt": True}
        Path(folder, "metrics.json").write_text(json.dumps(metrics))

    monkeypatch.setattr("lfnet.tuning.searching.search_folder.run_once", run_once)
    crew = use(monkeypatch, FakeCrew("abcd", full("a")))
    assert main(["train", "-m", *TINY, "seed=1,2", f"out={tmp_path}"]) == 0
    assert pd.read_csv(tmp_path / "grid.csv")["mae"].tolist() == [1, 2]
    assert "a" in crew.started


@pytest.mark.parametrize(("method", "workers"), [("pso", ""), ("tpe", "ab")])
def test_resuming_retries_what_failed_on_the_device(method, workers, trainings, tmp_path, monkeypatch):
    if workers:
        use(monkeypatch, FakeCrew(workers))
    trainings.fails = lambda rate: rate > 0.01 or rate == UNTUNED
    with pytest.warns(LfnetWarning, match=r"device failed for \d of 8 trials and the untuned"):
        before = small(tmp_path, method).trials
    failed = before["state"] == "FAIL"
    assert before["note"][failed].iloc[0].startswith("device failure: The device ran out of memory")

    trainings.rates, trainings.fails = [], lambda rate: False
    after = small(tmp_path, method)
    assert sorted(trainings.rates) == sorted({UNTUNED, *before["model.lr"][failed]})
    assert after.untuned
    assert after.trials["state"].tolist() == ["COMPLETE"] * 8
    pd.testing.assert_frame_equal(after.trials[~failed], before[~failed])
    pd.testing.assert_frame_equal(after.trials[["number", "model.lr"]], before[["number", "model.lr"]])

    # A replay that met the new values would diverge, and say so.
    with pytest.warns(LfnetWarning, match="keeps the budget") if method == "pso" else monkeypatch.context():
        assert small(tmp_path, method, trials=10).trials["number"].tolist() == list(range(10))


def test_repeats_share_the_retry(trainings, tmp_path):
    trainings.fails, space = lambda rate: rate == 0.01, {"model.lr": [0.002, 0.01]}
    with pytest.warns(LfnetWarning, match="device failed"):
        assert small(tmp_path, "random", space=space).params == {"model.lr": 0.002}
    assert (scored(tmp_path)["state"] == "FAIL").sum() > 1
    trainings.rates, trainings.fails = [], lambda rate: False
    assert small(tmp_path, "random", space=space).params == {"model.lr": 0.01}
    assert trainings.rates == [0.01]
    assert scored(tmp_path)["value"].count() == 8


def test_a_search_in_which_every_device_failed_resumes_as_a_healthy_one(trainings, tmp_path):
    small(tmp_path / "healthy")
    trainings.fails = lambda rate: True
    with pytest.raises(LfnetError, match=r"Every trial failed.*out of memory.*run the same command again"):
        small(tmp_path / "out")
    trainings.fails = lambda rate: False
    assert small(tmp_path / "out").untuned
    pd.testing.assert_frame_equal(scored(tmp_path / "out"), scored(tmp_path / "healthy"))


def test_a_process_that_loses_its_gpu_stops_and_the_search_still_ends(trainings, tmp_path, monkeypatch):
    def synchronize():
        raise trainings.error

    monkeypatch.setattr(torch.cuda, "is_initialized", lambda: True)
    monkeypatch.setattr(torch.cuda, "synchronize", synchronize)
    trainings.error = RuntimeError("CUDA error: an illegal memory access was encountered")
    trainings.fails = lambda rate: rate == trainings.rates[:2][-1] != UNTUNED  # the first trial
    for _ in range(2):
        with pytest.raises(LfnetError, match=r"cannot use its GPU again.*illegal memory access"):
            small(tmp_path, "random", trials=3)
    assert small(tmp_path, "random", trials=3).trials["state"].tolist() == ["FAIL", "COMPLETE", "COMPLETE"]


def test_an_earlier_releases_device_failures_are_retried(trainings, tmp_path, monkeypatch):
    class OutOfMemoryError(Exception):
        """Gets the note that torch's got."""

    monkeypatch.setattr(database, "opened", opened)
    trainings.fails, trainings.error = lambda rate: rate > 0.006, OutOfMemoryError("CUDA out of memory.")
    with pytest.warns(LfnetWarning, match="device failed"):
        small(tmp_path, trials=4)
    study = optuna.load_study(study_name=None, storage=f"sqlite:///{tmp_path}/study.db")
    assert not any("device" in trial.user_attrs for trial in study.trials)
    trainings.fails = lambda rate: False
    assert set(small(tmp_path, trials=4).trials["state"]) == {"COMPLETE"}


def test_the_longest_trials_go_first_and_the_untuned_last(trainings, tmp_path, monkeypatch):
    use(monkeypatch, FakeCrew("ab"))
    small(tmp_path, "random", trials=10, population=10)
    assert trainings.rates[4:] == [*sorted(trainings.rates[4:-1], reverse=True), UNTUNED]
