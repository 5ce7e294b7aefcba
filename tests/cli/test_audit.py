import json

import pandas as pd
import pytest

from lfnet.cli import main
from lfnet.data.synthetic import synthetic_load


@pytest.fixture(autouse=True)
def load_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    synthetic_load(days=30).to_csv("load.csv")


def test_it_writes_a_new_folder_and_overwrites_only_when_asked(tmp_path, capsys, monkeypatch):
    command = ["audit", "data.path=load.csv", "decomp.modes=2"]
    assert main(command) == 0
    (folder,) = (tmp_path / "runs").iterdir()
    written = json.loads((folder / "audit.json").read_text())
    assert written["format"] == 1 and written["facts"]["task"].startswith("one_step")
    assert list(written["scores"]) == ["none", "causal", "whole_series", "in_service"]
    assert written["verdict"] in capsys.readouterr().out
    assert (folder / "audit.png").read_bytes().startswith(b"\x89PNG")

    monkeypatch.setattr("lfnet.report.audit.save_figure", lambda figure, path: None)  # drawing is slow
    command += [f"out={folder}", "task=day_ahead"]
    assert main(command) == 1 and "overwrite=true" in capsys.readouterr().err
    assert json.loads((folder / "audit.json").read_text()) == written
    assert main([*command, "overwrite=true"]) == 0
    assert json.loads((folder / "audit.json").read_text())["facts"]["task"].startswith("day_ahead")


@pytest.mark.parametrize(
    ("override", "cure"),
    [
        ("decomp=none", "decomp=vmd"),
        ("trainer.max_steps=5", "model=lstm"),
        ("protocol=paper", "Leave out protocol"),
        ("out=load.csv", "Give a folder"),
    ],
)
def test_mistakes_get_one_line(override, cure, tmp_path, capsys):
    assert main(["audit", "data.path=load.csv", override]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert cure in line and not (tmp_path / "runs").exists()


@pytest.mark.parametrize("command", [["audit", "data.path=zones.csv"], ["decompose", "zones.csv"]])
def test_of_several_series_one_must_be_picked(command, capsys):
    load = synthetic_load(days=30)[["load"]]
    pd.concat([load.assign(series="north"), (2 * load).assign(series="south")]).to_csv("zones.csv")
    assert main(command) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert "data.series" in line
