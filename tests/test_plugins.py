"""Parts from outside, by name: in Python, on the command line, in workers and in a saved model."""

import json
import os
import runpy
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import lfnet
from lfnet import Forecaster, LfnetError
from lfnet.cli import main
from lfnet.decomp import VMD
from lfnet.evaluation import backtest
from lfnet.members import Member
from lfnet.models import Encoder
from lfnet.optimizers import minimize
from lfnet.run import run
from tests.toy import TEST_START, known_at, quick, weeks
from tests.tuning.tiny import ROOT, TINY, tiny_job

MEMBER, PARTS = (ROOT / "docs" / "examples" / name for name in ("my_member.py", "my_parts.py"))
LONGER = [*TINY, "data.end=2021-03-20"]


def python(*arguments, cwd, **environment):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, cwd=cwd, env=os.environ | environment, capture_output=True, text=True)


@pytest.mark.slow
def test_the_how_tos_member_is_short_passes_the_check_and_helps(capsys):
    assert len(MEMBER.read_text().splitlines()) < 60
    runpy.run_path(str(MEMBER), run_name="__main__")
    assert "keeps the contract" in capsys.readouterr().out
    frame = weeks(200)
    forecaster = quick({"members": ["ridge", {"name": "same_weekday", "weeks": 4}]}, "vmd")
    scores = backtest(forecaster.fit(frame, split=(0.7, 0.1, 0.2)), frame).scores()
    assert scores["same_weekday"]["mae"] < 0.8 * scores["seasonal_naive"]["mae"]
    preprocessor = forecaster.fitted.preprocessor
    assert (preprocessor.history, preprocessor.decomposed) == (672, 168)
    with pytest.raises(LfnetError, match="reads the last 672"):
        forecaster.predict(known_at(frame, TEST_START).loc["2021-02-01":])


def test_the_how_tos_other_parts_pass_the_check_and_work_by_name(tmp_path):
    runpy.run_path(str(PARTS), run_name="__main__")
    assert minimize(lambda x: (x**2).sum(), [(-5, 5)] * 2, "climb", 600).fun < 0.05
    frame = known_at(weeks(), TEST_START)
    forecaster = quick(
        {"name": "elman", "hidden": 5, "ensemble": ["elman"]}, {"name": "trend", "steps": 6}
    ).fit(frame)
    forecaster.save(tmp_path)
    assert Forecaster.load(tmp_path).predict(frame).equals(forecaster.predict(frame))


def test_a_subclass_is_refused_until_it_is_registered_and_then_loads_as_itself(tmp_path):
    class Reversed(VMD):
        def _modes(self, windows):
            return super()._modes(windows)[:, ::-1]

    frame = known_at(weeks(), TEST_START)
    forecaster = quick(decomp=Reversed(modes=3)).fit(frame)
    with pytest.raises(LfnetError, match="Reversed is not registered"):
        forecaster.save(tmp_path / "model")
    assert not (tmp_path / "model").exists()
    with pytest.raises(LfnetError, match="needs a name of its own"):
        lfnet.register(Reversed)
    Reversed.name = "reversed"
    lfnet.register(Reversed)
    forecaster.save(tmp_path / "model")
    assert Forecaster.load(tmp_path / "model").predict(frame).equals(forecaster.predict(frame))


def test_state_comes_back_as_it_was_and_a_run_stops_if_it_does_not(tmp_path):
    @dataclass  # in either order
    @lfnet.register
    class Keeper(Member):
        name = "keeper"
        hides: bool = False

        def fit(self, examples):
            self.at_, self.table_, self._shift = (0, 1), np.arange(4.0).reshape(2, 2), 5.0

        def forecast(self, known):
            return known.recent_load(24) + self.table_[self.at_] + (self._shift if self.hides else 0)

    run(tiny_job(model="keeper"), tmp_path / "whole", quiet=True)
    with pytest.raises(LfnetError, match=r"Saving loses.*_shift"):
        run(tiny_job(model={"name": "keeper", "hides": True}), tmp_path / "lossy", quiet=True)


@pytest.mark.slow
def test_an_edited_part_resumes_no_search_but_a_moved_one_does(tmp_path):
    (file := tmp_path / "mine.py").write_text(MEMBER.read_text())
    search = [
        "-m",
        "lfnet",
        "train",
        *LONGER,
        "model=same_weekday",
        "search=random",
        "model.weeks=1,2",
        "out=s",
    ]
    assert python(*search, "search.trials=1", "plugins=mine.py", cwd=tmp_path).returncode == 0
    assert "resuming" in python(*search, "search.trials=2", f"plugins={file}", cwd=tmp_path).stdout
    file.write_text(MEMBER.read_text().replace("return usual + ", "return 2 * usual + "))
    assert "a search with other code" in python(*search, "plugins=mine.py", cwd=tmp_path).stderr


def with_init(base, init, name="mine"):
    return type("Mine", (base,), {"name": name, "__init__": init, "forecast": lambda self, known: None})


@pytest.mark.parametrize(
    ("part", "message"),
    [
        (dict, "no class of a part"),
        (VMD(), "no class of a part"),
        (with_init(Member, lambda self: None, "ridge"), "'ridge' is taken"),
        (with_init(Member, lambda self: None, "lstm_paper"), "is taken"),
        (with_init(Member, lambda self: None, "forecast"), "is taken"),
        (with_init(Member, lambda self: None, "../x"), "one word"),
        (with_init(Member, lambda self, depth: None), "depth needs a default"),
        (with_init(Member, lambda self, **options: None), "Name each option"),
        (with_init(Member, lambda self, by_day={1: 0.5}: None), "a dictionary by text"),
        (type("Mine", (Member,), {"name": "mine"}), "no method forecast"),
        (with_init(Encoder, lambda self, channels, hidden=8: None), "Take both first"),
        (with_init(Encoder, lambda self, channels, length, width=3: None), "model.width is one of lfnet's"),
    ],
)
def test_what_cannot_be_registered_says_why(part, message):
    with pytest.raises(LfnetError, match=message):
        lfnet.register(part)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("absent.py", None, "is no Python file"),
        ("json.py", "", "Rename the file"),
        ("unfinished.py", "def (", "SyntaxError"),
    ],
)
def test_a_bad_plugin_gets_one_line(name, text, message, tmp_path, capsys):
    if text is not None:
        (tmp_path / name).write_text(text)
    assert main(["train", f"plugins={tmp_path / name}"]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


@pytest.mark.slow
def test_a_file_serves_the_command_line_and_a_model_never_imports_it(tmp_path):
    (folder := tmp_path / "my code").mkdir()
    (file := folder / "mine.py").write_text(MEMBER.read_text() + "\nopen('imported', 'w').close()\n")
    parts = ["model=elman", "model.hidden=5", "decomp=trend", "model.members=[network,same_weekday]"]
    done = python(
        "-m", "lfnet", "train", *LONGER, f"plugins=[{file},{PARTS}]", *parts, "out=run", cwd=tmp_path
    )
    assert done.returncode == 0, done.stderr
    assert "same weekday alone" in done.stdout and "--plugins=" in done.stdout
    (tmp_path / "imported").unlink()

    predict = ["-m", "lfnet", "predict", "run", "run/example_input.csv", "-o", "out.csv", "--plugins", PARTS]
    refused = python(*predict, cwd=tmp_path, PYTHONPATH=os.pathsep.join([str(folder), str(ROOT)]))
    assert refused.returncode == 1 and not (tmp_path / "imported").exists()
    (line,) = refused.stderr.splitlines()
    assert "needs the member 'same_weekday', which is not registered" in line
    assert python(*predict, "--plugins", file, cwd=tmp_path).returncode == 0
    tested = pd.read_csv(tmp_path / "run" / "forecasts.csv")["forecast"][-24:]
    np.testing.assert_allclose(pd.read_csv(tmp_path / "out.csv")["forecast"], tested, rtol=1e-6)


@pytest.mark.slow
def test_an_installed_package_offers_its_parts_and_a_broken_one_stops_nothing(tmp_path):
    (info := tmp_path / "mine-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Name: mine\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[lfnet.plugins]\nbroken = not_there\nmine = mine\n")
    (tmp_path / "mine.py").write_text(MEMBER.read_text())
    changes = ["model=same_weekday", "model.weeks=2", "out=run"]
    done = python("-m", "lfnet", "train", *LONGER, *changes, cwd=tmp_path)
    assert done.returncode == 0 and "The plugin not_there is left out" in done.stderr, done.stderr
    loading = "import lfnet; print(lfnet.Forecaster.load('run').fitted.members['same_weekday'].weeks)"
    assert python("-c", loading, cwd=tmp_path).stdout == "2\n"


@pytest.mark.slow
def test_workers_get_the_parts_of_a_file(tmp_path):
    search = ["model=elman", "decomp=trend", "search=climb", "search.trials=3", "search.workers=2", "out=s"]
    done = python("-m", "lfnet", "train", *TINY, f"plugins={PARTS}", *search, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    trials = pd.read_csv(tmp_path / "s" / "trials.csv")
    assert trials["model.hidden"].between(16, 64).all() and trials["value"].count() == 3


@pytest.mark.slow
def test_workers_get_the_parts_of_a_notebook(tmp_path):
    cell = MEMBER.read_text().partition("if __name__")[0] + (
        "from lfnet.job import Job\nfrom lfnet.tuning import search\n"
        "job = Job({'name': 'synthetic', 'end': '2021-04-30'}, decomp='none', model='same_weekday')\n"
        "search(job, 'random', trials=4, space={'model.weeks': [1, 2, 4]}, workers=2, out='s', quiet=True)\n"
    )
    done = python("-c", cell, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert pd.read_csv(tmp_path / "s" / "trials.csv")["value"].count() == 4
    assert json.loads(Path(tmp_path, "s/best/metrics.json").read_text())["weights"]["same_weekday"] == 1


@pytest.mark.slow
def test_a_users_part_keeps_a_name_that_became_built_in(tmp_path):
    (tmp_path / "mine.py").write_text(PARTS.read_text().replace('"elman"', '"gru"'))
    trained = python("-m", "lfnet", "train", *TINY, "plugins=mine.py", "model=gru", "out=run", cwd=tmp_path)
    assert trained.returncode == 0, trained.stderr
    assert "dense" not in yaml.safe_load((tmp_path / "run/config.yaml").read_text())["model"]
    with pytest.raises(LfnetError, match=r"gru.*not registered"):
        Forecaster.load(tmp_path / "run")
