import inspect
import json
import subprocess
import sys
from pathlib import Path

import pytest

from lfnet import LfnetError
from lfnet.cli import COMMANDS, typos
from lfnet.cli.hydra_app import compose
from lfnet.presets import preset_names
from scripts.benchmarks.startup import TYPOS, VALUE_TYPOS

HEAVY = {"torch", "lightning", "numba", "optuna", "pandas", "matplotlib"}
TRAIN_PY = Path(__file__).parents[2] / "train.py"


def after(code, folder):
    """The lines of error that `code` prints in a new process, and the packages that it imports."""
    script = f"import json, sys\n{code}\nprint(json.dumps(list(sys.modules)))"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, cwd=folder)
    assert done.returncode == 0, done.stderr
    return done.stderr.splitlines(), set(json.loads(done.stdout.splitlines()[-1]))


def test_help_imports_no_library(tmp_path):
    _, loaded = after("from lfnet.cli import main; main(['--help'])", tmp_path)
    assert not loaded & {*HEAVY, "numpy", "hydra", "yaml"}


def test_each_commands_help_imports_nothing_heavy(tmp_path):
    code = f"""
from contextlib import suppress
from lfnet.cli import main
for command in {list(COMMANDS)}:
    with suppress(SystemExit):
        main([command, "--help"])
"""
    assert not after(code, tmp_path)[1] & HEAVY


def test_typos_are_answered_before_anything_heavy_is_imported(tmp_path):
    meant = TYPOS | {"protocol=papr": "paper", "model.head=plian": "plain", "model.ensemble=[lstn]": "lstm"}
    meant |= {"+decomp.mode=3": "modes", "+data.pth=x": "path", "+task.horizn=3": "horizon"}
    code = f"""
import runpy
from lfnet.cli import main
for typo in {list(meant)}:
    sys.argv = ["train.py", typo]
    try:
        runpy.run_path({str(TRAIN_PY)!r}, run_name="__main__")
    except SystemExit as stop:
        assert stop.code == 1
assert main(["audit", "model=lstm", "trainer.max_step=5"]) == 1
assert main(["train", "-m", "trainer.max_step=5,6"]) == 1
"""
    errors, loaded = after(code, tmp_path)
    for error, word in zip(errors, [*meant.values(), "max_steps", "max_steps"], strict=True):
        assert f"Did you mean {word!r}?" in error
    assert not loaded & HEAVY
    assert not list(tmp_path.iterdir())


def test_mistyped_values_are_answered_before_torch_is_imported(tmp_path):
    code = f"""
from lfnet.cli import main
for typo in {list(VALUE_TYPOS)}:
    assert main(["train", typo]) == 1
"""
    errors, loaded = after(code, tmp_path)
    for error, word in zip(errors, VALUE_TYPOS.values(), strict=True):
        assert f"Did you mean {word!r}?" in error
    assert not loaded & {"torch", "lightning"}


@pytest.mark.parametrize("group", ["decomp", "experiment"])
def test_no_preset_is_taken_for_a_typo(group):
    for name in preset_names(group):
        typos.refuse_typos(compose([f"{group}={name}"]))


def test_the_trainers_arguments_and_the_message_are_those_of_the_library():
    from lightning import Trainer

    from lfnet.training.settings import trainer_settings

    assert tuple(inspect.signature(Trainer).parameters) == typos.TRAINER_ARGUMENTS
    config = compose(["trainer.max_step=5"])
    with pytest.raises(LfnetError) as early:
        typos.refuse_typos(config)
    with pytest.raises(LfnetError) as late:
        trainer_settings(config["trainer"])
    assert str(early.value) == str(late.value)


def test_the_listed_lightning_is_the_pinned_one():
    assert f"lightning=={typos.LISTED_LIGHTNING}" in TRAIN_PY.with_name("constraints.txt").read_text().split()


def test_a_newer_lightning_is_asked_for_its_arguments(monkeypatch):
    monkeypatch.setattr(typos, "version", lambda name: "2.99.0")
    monkeypatch.setattr("lightning.Trainer", lambda max_steps, max_step_time: None)
    typos.refuse_typos(compose(["trainer.max_step_time=5"]))
    with pytest.raises(LfnetError, match="Did you mean 'max_steps'"):
        typos.refuse_typos(compose(["trainer.max_step=5"]))
