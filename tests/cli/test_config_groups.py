import copy
import json
import sys

import pandas as pd
import pytest
from lightning.pytorch.loggers import CSVLogger, WandbLogger

from lfnet.cli import main
from lfnet.cli.hydra_app import compose
from lfnet.job import Job
from lfnet.report import loggers
from tests.tuning.tiny import TINY

SHORT = [*TINY, "model.members=[network]", "trainer.log_every_n_steps=1"]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("cpu", {"accelerator": "cpu"}),
        ("gpu", {"accelerator": "gpu"}),
        ("mps", {"accelerator": "mps"}),
        ("ddp", {"devices": "auto", "strategy": "ddp"}),
    ],
)
def test_a_trainer_preset_changes_only_where_it_trains(name, changes):
    assert compose([f"trainer={name}"])["trainer"] == compose([])["trainer"] | changes


def test_the_default_logger_leaves_a_runs_identity_as_it_was():
    assert "logger" not in Job.from_config(compose([])).config()


def test_loggers_and_callbacks_come_from_yaml_and_a_run_names_its_device(tmp_path, capsys, monkeypatch):
    (tmp_path / "my" / "callbacks").mkdir(parents=True)
    (tmp_path / "my" / "callbacks" / "stop.yaml").write_text("stop: {_target_: stopper.Stop, at: 2}\n")
    (tmp_path / "stopper.py").write_text(
        "import lightning\n"
        "class Stop(lightning.Callback):\n"
        "    def __init__(self, at): self.at = at\n"
        "    def on_train_batch_end(self, trainer, *_): trainer.should_stop = trainer.global_step >= self.at\n"
    )
    monkeypatch.setattr(sys, "path", [*sys.path])
    groups = [
        "trainer=cpu",
        "logger=[tensorboard,csv]",
        "callbacks=[stop,early_stopping]",
        "plugins=stopper.py",
    ]
    assert main(["train", "--config-dir", "my", *SHORT, *groups, "out=run"]) == 0
    assert "device cpu" in " ".join(capsys.readouterr().out.split())
    metrics = json.loads((tmp_path / "run" / "metrics.json").read_text())
    assert (metrics["device"], metrics["steps"]) == ("cpu", 2)
    table = pd.read_csv(tmp_path / "run" / "loggers" / "csv" / "version_0" / "metrics.csv")
    assert table[["train/loss", "learning_rate", "gradient_norm"]].count().tolist() == [2, 2, 2]
    assert table["test/forecast_mae"].dropna().item() == pytest.approx(metrics["scores"]["forecast"]["mae"])
    assert (tmp_path / "run" / "tensorboard" / "training").is_dir()


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["logger=csv", "trainer.logger=false"], "both name the loggers"),
        (["logger=csv", "logger.csv._target_=os.system"], "os.system is no Lightning logger"),
        (["logger=csv", "+logger.csv.nme=a"], "Cannot build"),
        (["logger.csv.name=a"], "Choose logger=csv"),
        (
            ["callbacks=early_stopping", "callbacks.early_stopping._target_=no.Such"],
            "Cannot find the callback",
        ),
        (
            ["callbacks=early_stopping", "callbacks.early_stopping.monitor=val_loss"],
            "monitor=validation/loss",
        ),
        (["callbacks=early_stopping", "callbacks.early_stopping.patience=abc"], "Give a number"),
        (["trainer.deterministic=foo"], "There is no trainer.deterministic setting"),
        (["trainer.callbacks=[{patience:1}]"], "A callback needs _target_"),
        (["trainer.callbacks=early_stopping"], "write callbacks=early_stopping"),
        (["logger=wandb"], 'needs the wandb extra. Run pip install ".[wandb]"'),
    ],
)
def test_a_wrong_entry_is_one_message(overrides, message, capsys, monkeypatch):
    monkeypatch.setattr(loggers, "find_spec", lambda _: None)
    assert main(["train", *SHORT, "trainer.max_steps=14", *overrides, "out=run"]) == 1
    assert message in capsys.readouterr().err.splitlines()[-1]


def test_a_csv_logger_keeps_what_its_copy_wrote(tmp_path):
    config = Job(logger={"csv": {"_target_": f"{CSVLogger.__module__}.CSVLogger"}}).config()
    with loggers.run_loggers(config, tmp_path) as logs:
        (logger,) = logs.of_training
        for writer, name in ((copy.deepcopy(logger), "training"), (logger, "test")):
            writer.log_metrics({name: 1.0}, 0)
            writer.finalize("success")
    assert pd.read_csv(next(tmp_path.rglob("metrics.csv"))).count().to_dict() == {
        "step": 2,
        "test": 1,
        "training": 1,
    }


class Offline(WandbLogger):
    """Without the package."""

    def __init__(self, save_dir=None):
        self.calls = []

    experiment = property(lambda self: self)

    def log_hyperparams(self, settings):
        self.calls.append(settings)

    def finish(self):
        self.calls.append("finish")


def test_a_service_is_told_of_a_leak_and_its_run_ends_also_after_an_error(tmp_path):
    config = Job(protocol="paper", logger={"wandb": {"_target_": f"{__name__}.Offline"}}).config()
    with pytest.raises(KeyboardInterrupt), loggers.run_loggers(config, tmp_path) as logs:
        raise KeyboardInterrupt
    settings, last = logs.of_training[0].calls
    assert (settings["model.name"], last) == ("lstm", "finish")
    assert "LEAKS THE FUTURE" in settings["warning"]
