import pytest
import torch
from lightning import Callback
from packaging.requirements import Requirement

from lfnet.cli import main
from lfnet.doctor import packages, training


class Skewed(Callback):
    """Stands for a device that computes one layer's gradient wrongly."""

    def on_before_optimizer_step(self, trainer, module, optimizer):
        module.network.parts[0].skip.grad.neg_()


@pytest.fixture
def one_model(monkeypatch):
    monkeypatch.setattr(training, "MODELS", ("lstm",))
    monkeypatch.setattr(packages, "extras", lambda: iter([]))  # some take seconds to import


def test_a_sound_installation_passes(one_model, capsys):
    assert main(["doctor"]) == 0
    said = " ".join(capsys.readouterr().out.split())
    assert f"ok torch {torch.__version__}" in said
    assert "ok cpu lstm: 10 steps took its error from" in said
    assert said.endswith("All checks passed.")


@pytest.mark.slow
def test_the_extras_that_are_installed_pass():
    found = {one.subject: one for one in packages.extras()}
    assert found["cluster"].state == "ok"
    assert [one.text for one in found.values() if one.state == "FAILED"] == []


def test_a_device_may_round_otherwise_but_not_compute_wrongly_or_fail(one_model, monkeypatch, capsys):
    devices = {
        "rounding": {"accelerator": "cpu", "precision": "bf16-mixed"},
        "absent": {"accelerator": "cuda", "devices": [99]},
        "wrong": {"accelerator": "cpu", "callbacks": [training.WithoutNoise(), Skewed()]},
    }
    monkeypatch.setattr(training, "gpus", lambda: devices)
    assert main(["doctor"]) == 1
    printed = capsys.readouterr()
    assert "ok rounding lstm: differs from the CPU by" in " ".join(printed.out.split())
    assert printed.err == "error: The check failed for absent, wrong. The lines above say why.\n"


def test_packages_that_are_missing_too_old_or_broken_are_told_apart(monkeypatch):
    wanted = {
        "": ["numpy>=999", "no-such-package>=1", "rich"],
        "fine": ["scipy"],
        "left": ["no-such-package"],
    }
    wanted["broken"] = ["filelock"]
    monkeypatch.setattr(
        packages, "requirements", lambda: {k: [*map(Requirement, v)] for k, v in wanted.items()}
    )
    monkeypatch.setitem(packages.MODULES, "filelock", "filelock.no_such_library")
    found = {one.subject: (one.state, one.text) for one in (*packages.versions(), *packages.extras())}
    assert {name: state for name, (state, _) in found.items() if state != "ok"} == {
        "numpy": "FAILED",
        "no-such-package": "FAILED",
        "left": "note",
        "broken": "FAILED",
    }
    assert found["numpy"][1].endswith('is not supported. Run pip install "numpy>=999".')
    assert "is missing" in found["no-such-package"][1]
    assert "does not import (ModuleNotFoundError" in found["broken"][1]


def test_an_installed_lfnet_reads_its_requirements_from_its_metadata(monkeypatch, tmp_path):
    monkeypatch.setattr(packages, "PROJECT", tmp_path / "pyproject.toml")
    found = packages.requirements()
    assert "torch" in [one.name for one in found[""]]
    assert [one.name for one in found["lightgbm"]] == ["lightgbm"]
