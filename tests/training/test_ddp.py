import json
import shutil
import subprocess
import sys
from multiprocessing.reduction import ForkingPickler

import pandas as pd
import pytest
import torch

from lfnet import Forecaster
from tests.training.ranks import CASES, modules
from tests.tuning.tiny import TINY, TRAIN

# The ranks meet on a port that listens on every interface, so they get a network with loopback alone.
ISOLATED = ["unshare", "--map-root-user", "--net", "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]


@pytest.fixture
def isolated(monkeypatch):
    if not shutil.which("unshare") or subprocess.run([*ISOLATED, "true"], capture_output=True).returncode:
        pytest.skip("needs unshare and ip, and the right to make a network namespace")
    monkeypatch.setenv("GLOO_SOCKET_IFNAME", "lo")


def test_every_preset_can_be_sent_to_another_process():
    for case, (module, data) in modules().items():
        batch = next(iter(data.val_dataloader()))
        copy, copied_data = ForkingPickler.loads(ForkingPickler.dumps((module, data)))
        window, future = (next(iter(copied_data.val_dataloader()))[name] for name in ("window", "future"))
        assert torch.equal(copy.eval()(window, future), module.eval()(batch["window"], batch["future"])), case


@pytest.mark.slow
def test_two_ranks_of_every_preset_take_the_steps_of_one_and_end_with_the_same_weights(isolated, tmp_path):
    command = [*ISOLATED, sys.executable, "-m", "tests.training.ranks", tmp_path]
    done = subprocess.run(command, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stderr
    first, second, alone = (torch.load(tmp_path / f"{name}.pt") for name in (0, 1, "alone"))
    for case in CASES:
        assert [found[case]["windows"] for found in (first, second, alone)] == [3, 2, 5]
        assert torch.equal(first[case]["weights"], second[case]["weights"]), case
        assert first[case]["loss"] == second[case]["loss"], case
        shared, whole = first[case]["gradient"], alone[case]["gradient"]
        assert (shared - whole).norm() < 1e-3 * whole.norm(), case


@pytest.mark.slow
@pytest.mark.parametrize("model", ["lstm", "pyraformer"])
def test_two_processes_train_one_model(model, isolated, tmp_path, monkeypatch):
    if model == "pyraformer":  # as under sbatch, which starts no second task
        for name, value in {"NTASKS": "1", "PROCID": "0", "LOCALID": "0", "JOB_NAME": "nightly"}.items():
            monkeypatch.setenv(f"SLURM_{name}", value)
    changes = [
        "trainer=ddp",
        "trainer.devices=2",
        "trainer.accelerator=cpu",
        "trainer.max_steps=15",
        f"model={model}",
        "decomp=vmd",
        "out=out",
    ]
    done = subprocess.run(
        [*ISOLATED, *TRAIN, *TINY, *changes], cwd=tmp_path, capture_output=True, text=True, timeout=900
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("Test span") == 1
    # Torch finds no host name in this network, and says so.
    said = [line.partition(" ")[0] for line in done.stderr.splitlines() if "hostname" not in line]
    assert said == ["Training", "Updating"], done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["out"]

    out = tmp_path / "out"
    forecasts, metrics = pd.read_csv(out / "forecasts.csv"), json.loads((out / "metrics.json").read_text())
    assert not forecasts.duplicated(["origin", "timestamp"]).any()
    assert len(forecasts) == metrics["test"]["scored"]
    (checkpoint,) = (out / "checkpoints").iterdir()
    saved = torch.load(checkpoint, weights_only=True)
    assert saved["global_step"] == 15
    assert metrics["device"] == "cpu, 2 processes"
    assert metrics["steps"] == saved["state_dict"]["_extra_state"]["step"] > 0  # the ranks' best came back
    again = Forecaster.load(out).predict(out / "example_input.csv")
    assert again["forecast"].tolist() == pytest.approx(forecasts["forecast"][-24:].tolist(), rel=1e-4)
