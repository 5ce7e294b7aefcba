import json
import shutil
import subprocess

import pandas as pd
import pytest
import torch

from lfnet import Forecaster
from tests.tuning.tiny import TINY, TRAIN

# The ranks meet on a port that listens on every interface, so they get a network with loopback alone.
ISOLATED = ["unshare", "--map-root-user", "--net", "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]


@pytest.mark.slow
@pytest.mark.parametrize("model", ["lstm", "pyraformer"])
def test_two_processes_train_one_model(model, tmp_path, monkeypatch):
    if not shutil.which("unshare") or subprocess.run([*ISOLATED, "true"], capture_output=True).returncode:
        pytest.skip("needs unshare and ip, and the right to make a network namespace")
    monkeypatch.setenv("GLOO_SOCKET_IFNAME", "lo")
    changes = [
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
    assert metrics["steps"] == saved["state_dict"]["_extra_state"]["step"] > 0  # the ranks' best came back
    again = Forecaster.load(out).predict(out / "example_input.csv")
    assert again["forecast"].tolist() == pytest.approx(forecasts["forecast"][-24:].tolist(), rel=1e-4)
