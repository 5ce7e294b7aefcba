import json
import os
import sys

import optuna
import pandas as pd
import pytest
from sqlalchemy.engine import make_url

from lfnet import LfnetError
from lfnet.cli import main
from lfnet.cli.overrides import without_password
from lfnet.optimizers import OPTIMIZERS
from lfnet.presets import preset_names
from lfnet.tuning import search
from lfnet.tuning.searching.database import postgres_url
from tests.tuning.tiny import RATES, TINY, scored, tiny_job


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PGPASSWORD", "")


@pytest.fixture
def searches(monkeypatch):
    """The calls of `search` that a command makes."""
    calls = []
    monkeypatch.setattr(
        "lfnet.tuning.searching.whole_search.search", lambda job, **given: calls.append((job, given))
    )
    return calls


def train(*arguments):
    flags = [argument for argument in arguments if argument == "-m"]
    return main(["train", *flags, *TINY, *(argument for argument in arguments if argument != "-m")])


def test_every_optimizer_is_a_search():
    assert set(preset_names("search")) == {*OPTIMIZERS.names(), "tpe", "none"}


@pytest.mark.parametrize("flags", [["-m"], []])
def test_the_command_line_changes_the_space(flags, searches):
    changes = [
        "model.lr=tag(log,interval(1e-4,1e-2))",
        "model.hidden=range(8,33,8)",
        "model.dense=choice([],[8,4])",
        "task.window=1d,2d",
        "trainer.max_epochs=int(interval(1,3))",
        "model.dropout=0.1",
        "model.space.weight_decay.high=0.5",
    ]
    assert train(*flags, "search=msfoa", "search.trials=5", "out=here", *changes) == 0
    ((job, given),) = searches
    assert (given["method"], given["trials"], given["out"]) == ("msfoa", 5, "here")
    assert job.config()["model"]["dropout"] == 0.1
    assert given["space"] == {
        "model.lr": {"low": 1e-4, "high": 1e-2, "log": True},
        "model.hidden": {"low": 8, "high": 32, "step": 8},
        "model.dense": [[], [8, 4]],
        "task.window": ["1d", "2d"],
        "trainer.max_epochs": {"low": 1, "high": 3},
        "model.weight_decay": {"low": 0.001, "high": 0.5, "log": True},
    }


def test_a_config_file_brings_a_search_and_its_own_space(tmp_path, searches):
    (tmp_path / "study").mkdir()
    (tmp_path / "study" / "mine.yaml").write_text(
        "# @package _global_\ndefaults:\n  - override /search: nrbo\n"
        "search:\n  space:\n    model.hidden.0: {low: 4, high: 8}\n    decomp.modes: [2, 3]\n"
    )
    assert main(["train", "--config-dir", str(tmp_path), "+study=mine"]) == 0
    assert searches[0][1]["method"] == "nrbo"
    assert searches[0][1]["space"] == {"model.hidden.0": {"low": 4, "high": 8}, "decomp.modes": [2, 3]}


@pytest.mark.slow
def test_a_grid_of_runs_and_searches_outlives_a_failure_and_resumes(tmp_path, capsys):
    command = ["-m", "search=none,tpe", "search.trials=2", "task.horizon=1d,99d", "model.blend=false"]
    assert train(*command) == 1
    output = capsys.readouterr()
    assert output.err.splitlines()[-1].startswith(
        "error: 2 of 4 runs failed. search=none,task.horizon=99d: Too"
    )
    assert "validation MAE" in output.out.rpartition("Best settings")[2]
    (folder,) = (tmp_path / "runs").iterdir()
    table = pd.read_csv(folder / "grid.csv")
    assert table["state"].tolist() == ["finished", "failed"] * 2
    files = [folder / table["run"][0] / "metrics.json", folder / table["run"][2] / "best" / "metrics.json"]
    texts = [file.read_text() for file in files]
    errors = [json.loads(text)["scores"]["forecast"]["mae"] for text in texts]
    assert table["mae"].dropna().tolist() == pytest.approx(errors)

    assert train(*command) == 1
    assert [file.read_text() for file in files] == texts
    assert [path.name for path in tmp_path.iterdir()] == ["runs"]
    assert "An earlier lfnet" not in capsys.readouterr().out

    files[0].write_text(texts[0].replace('"adapt": true,', ""))
    assert train(*command) == 1
    assert f"An earlier lfnet, whose models differ, made '{table['run'][0]}'" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-m", "search=msfoa,tep"], "Did you mean 'tpe'"),
        (["search=msfoa", "search.trails=3"], "Did you mean 'search.trials'"),
        (["search=msfoa", "search.options.nope=1"], "no msfoa option"),
        (["-m", "search=ga", "model.lr=interval(1,0.1)"], "high end of model.lr"),
        (["-m", "search=ga", "model.lr=tag(lgo,interval(1,2))"], "Choose from: log"),
        (["-m", "model.lr=interval(0.1,1)"], "Add search="),
        (["-m", "model.lrr=0.1,1"], "Did you mean 'model.lr'"),
        (["model.lr=0.1,1"], "-m"),
        (["search=ga", "search.scheduler=somewhere"], "tcp://HOST:8786"),
        (["search=ga", "search.workers=2", "trainer.devices=2"], "one device"),
    ],
)
def test_a_mistake_is_one_line(arguments, message, capsys):
    assert train(*arguments) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


@pytest.mark.parametrize(
    ("module", "option", "extra"),
    [("distributed", "workers=2", "cluster"), ("psycopg", "storage=postgresql://127.0.0.1/db", "postgres")],
)
def test_a_missing_extra_is_named(module, option, extra, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, module, None)
    assert train("search=ga", f"search.{option}") == 1
    assert f'pip install ".[{extra}]"' in capsys.readouterr().err


@pytest.mark.parametrize(
    ("url", "rest", "password"),
    [
        ("postgresql://me:p%40ss@db:5432/x", "postgresql://me@db:5432/x", "p@ss"),
        ("postgresql://me:a@b,${c}/:@db/x", "postgresql://me@db/x", "a@b,${c}/:"),
        ("postgresql://db:5432/x?password=word&user=me", "postgresql://db:5432/x?user=me", "word"),
        ("postgresql://me@db:5432/x", "postgresql://me@db:5432/x", None),
    ],
)
def test_hydra_never_gets_the_password(url, rest, password):
    assert without_password([f"search.storage={url}"]) == ([f"search.storage={rest}"], password)


def test_postgres_holds_the_study_and_its_password_is_kept_nowhere(tmp_path, capfd, no_best_run):
    url = os.environ.get("LFNET_TEST_POSTGRES") or pytest.skip("needs a server: run it under .ci/postgres")
    password = make_url(url).password
    command = ["-m", "search=pso", "search.trials=2", f"search.storage={url}"]
    assert train(*command, "out=out") == 0
    first = scored("out")
    assert train(*command, "out=out", "search.trials=3") == 0
    pd.testing.assert_frame_equal(scored("out")[:2], first)
    name = json.loads((tmp_path / "out" / "search.json").read_text())["study"]
    study = optuna.load_study(study_name=name, storage=postgres_url(url).render_as_string(False))
    assert [trial.value for trial in study.trials] == pytest.approx(scored("out")["value"].tolist())
    assert not (tmp_path / "out" / "study.db").exists()

    assert train(*command, "search.trails=1") == 1
    assert main(["train", "--cfg", "all", *command[1:]]) == 0
    wrong = url.replace(password, f"{password}x")
    with pytest.raises(LfnetError, match="authentication failed") as refusal:
        search(tiny_job(), space=RATES, storage=wrong, out="refused")
    written = b"".join(path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())
    assert password not in "".join([*capfd.readouterr(), str(refusal.value), written.decode("latin-1")])
