import itertools

import pytest

from lfnet import progress
from lfnet.progress import progress_bar, rough_time
from lfnet.tuning import search
from lfnet.tuning.searching import duration
from lfnet.tuning.searching.duration import Countdown, spread_over, training_seconds
from lfnet.tuning.searching.objective import Objective
from lfnet.tuning.searching.space import Space
from tests.tuning.tiny import RATES, Diary, scored, tiny_job


def test_a_training_is_timed_by_its_first_steps(monkeypatch):
    clock = itertools.count(step=2.0)
    monkeypatch.setattr(duration, "time", type("Time", (), {"perf_counter": clock.__next__}))
    monkeypatch.setattr(duration, "VALIDATION_COST", 0)
    job = tiny_job(trainer={"max_epochs": 3, "limit_train_batches": 10})
    objective = Objective.of(job, job.read(), "mae")
    assert training_seconds(objective, {"trainer.max_epochs": 500}, None) == 500 * 10 * 2.0
    assert next(clock) < 20


def test_the_probes_cover_every_range():
    spans = {"trainer.max_epochs": {"low": 1, "high": 50}, "model.hidden": [[4], [8, 8]]}
    probes = spread_over(Space.parse(spans, tiny_job().config()), 5)
    assert sorted((probe["trainer.max_epochs"] - 1) // 10 for probe in probes) == [0, 1, 2, 3, 4]
    assert {str(probe["model.hidden"]) for probe in probes} == {"[4]", "[8, 8]"}


@pytest.mark.slow
def test_the_estimate_comes_first_and_changes_no_trial(tmp_path, no_best_run, monkeypatch, capsys):
    monkeypatch.setattr("lfnet.tuning.searching.session.Session._train_best", lambda *_: None)
    diary = Diary(tmp_path / "diary")
    job = tiny_job(trainer={"max_epochs": 1, "limit_train_batches": 7, "callbacks": [diary]})
    for quiet in (True, False):
        search(job, "random", trials=2, space=RATES, out=tmp_path / str(quiet), quiet=quiet)
    said = capsys.readouterr().out
    assert said.index("to go: 2 trials") < said.index("trial   0")
    assert scored(tmp_path / "True").equals(scored(tmp_path / "False"))
    assert diary.lines()[:3] == diary.lines()[3:]


def test_finished_trials_tell_of_a_long_wait_once_in_a_while():
    said = []
    countdown = Countdown(103, 2, said.append)
    countdown.after(2, [600, 600])
    countdown.after(3, [1, 1, 1])
    assert said == []
    countdown.after(3, [300, 600, 900])
    countdown.after(4, [300, 600, 900, 600])
    assert said == [
        "About 8 hours to go: 100 trials of 10 minutes, 2 at a time, judging by 3 finished trials."
    ]


@pytest.mark.parametrize(
    ("seconds", "text"), [(0.26, "0.3 s"), (100, "100 s"), (5400, "90 minutes"), (3e5, "3 days")]
)
def test_a_rough_time(seconds, text):
    assert rough_time(seconds) == text


@pytest.mark.parametrize(("total", "lines"), [(3, 0), (10**12, 1)])
def test_a_log_is_told_once_that_work_will_be_long(total, lines, monkeypatch, capsys):
    monkeypatch.setattr(progress, "SETTLED", 0)
    with progress_bar("Training", total) as advance:
        for _ in range(3):
            advance()
    assert capsys.readouterr().err.count("Training: about") == lines
