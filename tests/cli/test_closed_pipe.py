"""`lfnet ... | head`: the reader is gone before the command writes."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from lfnet.cli import CLOSED_PIPE, main
from lfnet.data.synthetic import synthetic_load

ROOT = Path(__file__).parents[2]
LFNET = ["-m", "lfnet"]
MODEL = ROOT / "tests" / "samples" / "model-2"
buffering = pytest.mark.parametrize("unbuffered", ["", "1"], ids=["buffered", "unbuffered"])


def into_closed_pipe(arguments, folder, unbuffered="", errors_too=False):
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer) as pipe:
        return subprocess.run(
            [sys.executable, *map(str, arguments)],
            stdout=pipe,
            stderr=pipe if errors_too else subprocess.PIPE,
            text=True,
            cwd=folder,
            env=os.environ | {"PYTHONPATH": str(ROOT), "PYTHONUNBUFFERED": unbuffered},
        )


@buffering
@pytest.mark.parametrize(
    "arguments",
    [
        pytest.param([*LFNET, "--help"], id="print"),
        pytest.param([*LFNET, "predict", "--help"], id="argparse"),
        pytest.param([*LFNET, "train", "--help"], id="hydra"),
        pytest.param([ROOT / "train.py", "--cfg", "job"], id="config"),
        pytest.param([*LFNET, "train", "--info", "plugins"], id="logging"),
        pytest.param([*LFNET, "inspect", "load.csv"], id="rich"),
    ],
)
def test_a_command_ends_quietly(arguments, unbuffered, tmp_path):
    synthetic_load(days=3).to_csv(tmp_path / "load.csv")
    done = into_closed_pipe(arguments, tmp_path, unbuffered)
    assert done.stderr == ""
    assert done.returncode in (0, CLOSED_PIPE)  # 0 if it had finished before anything left the buffer


@pytest.mark.slow
@buffering
def test_a_forecast_ends_quietly(unbuffered, tmp_path):
    done = into_closed_pipe([*LFNET, "predict", MODEL, MODEL / "input.csv"], tmp_path, unbuffered)
    assert [line for line in done.stderr.splitlines() if not line.startswith("note: ")] == []
    assert done.returncode in (0, CLOSED_PIPE)


def test_an_error_is_still_told(tmp_path):
    done = into_closed_pipe([*LFNET, "trian"], tmp_path)
    assert (done.returncode, done.stderr.startswith("error: There is no command")) == (1, True)
    assert into_closed_pipe([*LFNET, "trian"], tmp_path, errors_too=True).returncode == CLOSED_PIPE


def test_another_broken_pipe_is_not_hidden(monkeypatch):
    def lose_a_worker(arguments):
        raise BrokenPipeError

    monkeypatch.setattr("lfnet.cli.inspect.main", lose_a_worker)
    with pytest.raises(BrokenPipeError):
        main(["inspect"])


def test_a_command_needs_no_standard_output(monkeypatch):
    monkeypatch.setattr(sys, "stdout", None)
    assert main(["--version"]) == 0
