import copy
import io
import json
import pickle
import shutil
import subprocess
from html import unescape

import numpy as np
import pandas as pd
import pytest
import torch
import yaml
from lightning import Callback
from lightning.pytorch.callbacks import EarlyStopping
from lightning.pytorch.loggers import CSVLogger
from matplotlib.image import imread
from tensorboard.plugin_util import markdown_to_safe_html

import lfnet
from lfnet.members.persistence import Persistence
from lfnet.members.seasonal_naive import SeasonalNaive
from lfnet.models import Encoder
from lfnet.models.network import Network
from lfnet.models.pyraformer import Pyraformer
from lfnet.models.pyramid import dividing_children, scale_sizes
from lfnet.models.settings import ModelSettings
from lfnet.presets import preset, preset_names
from lfnet.report.tensorboard import Inspection, RunLogger, log_config, pyraformer
from lfnet.report.tensorboard.losses import baseline_losses
from lfnet.report.tensorboard.slider import ForecastSlider, shown_origins
from lfnet.run import run
from lfnet.training import IMFDataModule
from lfnet.training.batches import batch_at
from lfnet.training.fit import trained
from tests.models.dense_pyraformer import dense_twin, options_of
from tests.report.boards import curves, hparams_table, values
from tests.toy import wandering, weeks
from tests.training.test_ddp import ISOLATED
from tests.tuning.tiny import TINY, TRAIN, tiny_job

EPOCHS = {"max_steps": 10, "limit_train_batches": 4, "log_every_n_steps": 2}  # the third is cut short
SLIDER = "Overview/validation_forecast"
PYRAFORMERS = [name for name in preset_names("model") if preset("model", name)["name"] == "pyraformer"]


@pytest.fixture(scope="module")
def data():
    return IMFDataModule(weeks(), "none", batch_size=8)


@pytest.fixture(scope="module")
def by_mode():
    return IMFDataModule(weeks(step="4h"), {"name": "vmd", "modes": 1}, strategy="per_mode", batch_size=8)


class ModeLosses(Callback):
    def __init__(self, data):
        batches = list(data.val_dataloader())
        self.batch = {
            key: torch.cat([batch[key] for batch in batches]) for key in ("window", "future", "target")
        }
        self.by_step = {}

    def on_train_epoch_end(self, trainer, module):
        network = copy.deepcopy(module.network).float().eval()
        errors = network(self.batch["window"], self.batch["future"]) - self.batch["target"]
        self.by_step[trainer.global_step] = errors.abs().mean(dim=(0, 2)).tolist()


def settings_of(model):
    return ModelSettings.parse(preset("model", model))


def watched(data, folder, model="lstm", callbacks=(), checkpoints=None, **trainer):
    logged = {"logger": RunLogger(folder, False), "callbacks": [*callbacks, Inspection()]}
    return trained(data, settings_of(model), EPOCHS | logged | trainer, checkpoints)


def steps(entries):
    return [step for step, _ in entries]


def assert_steps_rise(folder):
    assert [tag for tag, entries in values(folder).items() if (np.diff(steps(entries)) <= 0).any()] == []


def shown_text(folder, tag):
    ((_, value),) = values(folder)[f"{tag}/text_summary"]
    return markdown_to_safe_html(value.tensor.string_val[0])


def test_a_run_shows_its_losses_on_one_chart_and_the_update_follows_training(tmp_path):
    model = {"name": "lstm", "batch_size": 8, "blend": False, "update": 0.5}
    folder = run(tiny_job(model=model, trainer=EPOCHS), tmp_path / "$HOME", quiet=True) / "tensorboard"
    found = curves(folder)
    assert "epoch" not in found
    assert_steps_rise(folder)
    assert steps(found["train/loss"]) == steps(found["learning_rate"]) == [1, 3, 5, 7, 9]
    assert steps(found["update/loss"]) == [11, 13]
    assert (
        steps(found["validation/persistence_loss"]) == [0, *steps(found["validation/loss"])] == [0, 3, 7, 9]
    )
    lines = {tag.partition(":")[0]: curve for tag, curve in found.items() if tag.endswith(":Overview/loss")}
    assert lines == {
        "training": found["train/loss"],
        "validation": found["validation/loss"],
        "update": found["update/loss"],
        "seasonal_naive": found["validation/seasonal_naive_loss"],
        "persistence": found["validation/persistence_loss"],
    }
    pictures = {step: value.image.encoded_image_string for step, value in values(folder)[SLIDER]}
    assert list(pictures) == [3, 7, 9]
    first, last = (imread(io.BytesIO(pictures[step])) for step in (3, 9))
    assert 0 < (first != last).mean() < 0.1
    mae = json.loads((folder.parent / "metrics.json").read_text())["scores"]["forecast"]["mae"]
    assert f"<td>forecast</td><td>{mae:#.4g}</td>" in shown_text(folder, "scores")
    assert found["Overview-scores/test_mae"][0][1] == pytest.approx(mae)


class Restless(Encoder):
    """It draws random numbers, and changes itself, also when it forecasts."""

    name = "restless"

    def __init__(self, channels, length):
        super().__init__()
        self.context_size = channels
        self.register_buffer("calls", torch.zeros(()))

    def forward(self, x):
        self.calls += 1
        return x[:, -1] + torch.rand(()) + self.calls / 100


@pytest.mark.parametrize("model", [{"name": "pyraformer", "dropout": 0.1}, "restless"], ids=["own", "plugin"])
def test_logging_does_not_change_the_weights(model, data, tmp_path):
    lfnet.register(Restless)
    logged, plain = watched(data, tmp_path, model), trained(data, settings_of(model), EPOCHS)
    assert SLIDER in values(tmp_path)
    torch.testing.assert_close(logged.network.state_dict(), plain.network.state_dict(), rtol=0, atol=0)
    assert logged.best["loss"] == plain.best["loss"]


def test_every_logger_gets_the_rate_and_the_norm_before_clipping(data, tmp_path):
    class Truth(Callback):
        def on_after_backward(self, trainer, module):
            gradient = torch.cat([value.grad.flatten() for value in module.parameters()])
            seen.append((trainer.optimizers[0].param_groups[0]["lr"], gradient.norm().item()))

    seen, table = [], CSVLogger(tmp_path, "", "")
    watched(data, tmp_path, callbacks=[Truth()], logger=[table], gradient_clip_val=1e-3, max_steps=5)
    logged = pd.read_csv(tmp_path / "metrics.csv").dropna(subset="gradient_norm")
    assert logged["step"].tolist() == [1, 3, 4]
    np.testing.assert_allclose(
        logged[["learning_rate", "gradient_norm"]], np.array(seen)[[1, 3, 4]], rtol=1e-5
    )
    assert logged["gradient_norm"].min() > 1e-2
    assert not list(tmp_path.rglob("*tfevents*"))


@pytest.mark.parametrize(
    ("head", "task", "loss"), [("frame", "day_ahead", "l1"), ("plain", {"name": "one_step", "gap": 3}, "mse")]
)
def test_the_baselines_are_the_naive_members_in_the_modules_loss(head, task, loss):
    frame = weeks()
    frame.iloc[880:890, 0] = np.nan  # in the validation span
    data = IMFDataModule(frame, "none", task, head=head)
    known, actual = data.dataset.at(data.validation), data.dataset.learned(data.validation)
    assert np.isnan(actual).any() or head == "plain"
    found = baseline_losses(list(data.val_dataloader()), data.shape, known.task, loss)
    for member in (Persistence(), SeasonalNaive()):
        errors = np.abs(known.scaler.scale(member.forecast(known)) - known.scaler.scale(actual))
        expected = np.nanmean(errors if loss == "l1" else errors**2)
        assert found[f"validation/{member.name}_loss"] == pytest.approx(expected, rel=1e-4)


def test_each_modes_loss_is_logged_at_every_validation(by_mode, tmp_path):
    expected = ModeLosses(by_mode)
    watched(by_mode, tmp_path, callbacks=[expected])
    found = {tag: np.array(curve) for tag, curve in curves(tmp_path).items()}
    modes = np.array([found[f"per_mode/loss_{mode}"] for mode in range(2)])
    assert (modes[:, :, 0] == found["validation/loss"][:, 0]).all()
    np.testing.assert_allclose(modes[:, :, 1].T, list(expected.by_step.values()), rtol=1e-5)
    assert not np.allclose(*modes)


def test_the_baselines_keep_to_the_batches_that_are_validated(tmp_path):
    data = IMFDataModule(weeks(), "none", "one_step", split=[0.5, 0.4, 0.1], batch_size=8)
    first, _ = data.val_dataloader()
    watched(data, tmp_path, max_steps=1, limit_val_batches=0.5, check_val_every_n_epoch=2)
    expected = baseline_losses([first], data.shape, data.dataset.timeline.task, "l1")
    assert {tag: curves(tmp_path)[tag][0][1] for tag in expected} == pytest.approx(expected)


def test_under_per_mode_each_mode_repeats_its_own_past(by_mode):
    batch, task = next(iter(by_mode.val_dataloader())), by_mode.dataset.timeline.task
    modes = batch["window"][:, :, 1:3].transpose(1, 2)  # a week long
    for name, target in {"seasonal_naive": modes[:, :, :6], "persistence": modes[:, :, [-1] * 6]}.items():
        shifted = {"target": target + 2, "unit": torch.tensor([[3.0, 4.0]])}
        found = baseline_losses([batch | shifted], by_mode.shape, task, "mse")
        assert found[f"validation/{name}_loss"] == pytest.approx((2 * (3 + 4) / 5) ** 2)
    short = IMFDataModule(weeks(step="4h"), "vmd", {"window": "2d"}, strategy="per_mode", head="plain")
    found = baseline_losses(list(short.val_dataloader()), short.shape, short.dataset.timeline.task, "l1")
    assert list(found) == ["validation/persistence_loss"]


@pytest.mark.parametrize("task", ["day_ahead", "one_step", "week_ahead"])
def test_the_slider_draws_a_perfect_forecast_on_the_load_across_a_clock_change(task):
    frame = wandering(110, start="2021-01-04", zone="Europe/Berlin")
    data = IMFDataModule(frame, "none", task, split=["2021-03-25", "2021-04-12"])
    origins = shown_origins(data.dataset, data.validation)
    batch = batch_at(data.dataset, origins)
    slider = ForecastSlider(data.dataset, origins, batch)
    slider.draw(batch["target"], 1)
    expected = frame["load"]["2021-03-25":][: len(slider.actual)]
    assert len(expected) in (167, 168)
    np.testing.assert_allclose(slider.line.get_ydata(), expected, rtol=1e-5)


@pytest.mark.parametrize("name", PYRAFORMERS)
def test_attention_and_gate_equal_those_of_the_dense_reference(name):
    torch.manual_seed(0)
    options, x = options_of(name), torch.randn(3, 42, 5)
    model = Pyraformer(5, 42, **options).eval()
    dense, inputs, expected_gates = dense_twin(model, 5, 42, options).eval(), [], []
    for layer in dense.layers:
        layer.register_forward_pre_hook(lambda _, given: inputs.append(given[0]))
    if options["ise"]:
        dense.ise.gate.register_forward_hook(lambda _, __, gate: expected_gates.append(gate))
    dense(x)
    sizes = torch.tensor(scale_sizes(42, dividing_children(42)))
    # Attending to values that name each node's scale gives the shares.
    scales, expected = torch.eye(len(sizes)).repeat_interleave(sizes, dim=0), []
    for layer, nodes in zip(dense.layers, inputs, strict=True):
        query, key = (
            f(nodes).unflatten(2, (layer.heads, -1)).transpose(1, 2) for f in (layer.query, layer.key)
        )
        value = scales.expand(*key.shape[:2], -1, -1)
        shares = torch.nn.functional.scaled_dot_product_attention(query, key, value, dense.allowed)
        expected.append(shares[:, :, dense.last_nodes].mean(dim=(0, 1)))
    with model.recording() as (shares, gates):
        model(x)
    model(x)  # is not recorded
    torch.testing.assert_close((shares, gates), (expected, expected_gates), rtol=1e-4, atol=1e-5)
    assert (len(shares), len(gates)) == (options["layers"], bool(options["ise"]))


def test_each_pyraformer_of_an_ensemble_or_of_the_modes_has_its_own_tags(data, by_mode):
    def tags(data, model):
        with torch.no_grad():
            network = Network(data.shape, settings_of(model)).eval()
            scalars = pyraformer.findings(network, batch_at(data.dataset, data.validation)).scalars()
        return {tag.removeprefix("pyraformer/").rpartition("/")[0] for tag in scalars}

    ensemble = {"name": "lstm", "ensemble": ["tcn_ise", "tcn", "tcn_pyraformer"]}
    assert tags(data, ensemble) == {"gate/network_1", "attention/network_3"}
    assert tags(by_mode, "pyraformer") == {
        f"{kind}/mode_{k}" for kind in ("attention", "gate") for k in (0, 1)
    }


def test_a_resumed_training_logs_what_an_unbroken_one_does(data, tmp_path, monkeypatch):
    class Interrupt(Callback):
        def on_train_batch_start(self, trainer, *_):
            if trainer.global_step == 7:  # three steps after the checkpoint
                raise KeyboardInterrupt

    monkeypatch.setattr("lfnet.training.callbacks.CHECKPOINT_STEPS", 4)
    resumed, unbroken = tmp_path / "resumed", tmp_path / "unbroken"
    with pytest.raises(KeyboardInterrupt):
        watched(data, resumed, callbacks=[Interrupt()], checkpoints=tmp_path)
    assert steps(curves(resumed)["train/loss"]) == [1, 3, 5]
    with next(resumed.glob("*tfevents*")).open("ab") as file:
        file.write(b"\x40\0\0\0\0\0\0\0\0\0")  # as a killed writer leaves it
    watched(data, resumed, checkpoints=tmp_path)
    watched(data, unbroken)
    assert values(resumed) == values(unbroken)


def test_many_epochs_give_ten_pictures_and_an_early_stop_gives_its_last(data, tmp_path):
    watched(data, tmp_path / "all", max_steps=14, limit_train_batches=1, limit_val_batches=0)
    drawn = steps(values(tmp_path / "all")[SLIDER])
    assert (len(drawn), drawn[0], drawn[-1]) == (10, 0, 13)
    stop = EarlyStopping("validation/loss", min_delta=10, patience=2)
    watched(data, tmp_path / "stopped", callbacks=[stop], max_steps=1000, limit_train_batches=1)
    assert steps(values(tmp_path / "stopped")[SLIDER]) == [0, 2]


def test_a_copy_of_the_logger_in_another_process_goes_on_from_the_files(tmp_path):
    logger = RunLogger(tmp_path, False)
    logger.log_metrics({"train/loss": 1.0}, 3)
    logger.finalize("success")
    for tag, step in (("train/loss", 9), ("update/loss", 0)):
        rank = pickle.loads(pickle.dumps(logger))
        rank.log_metrics({tag: 2.0}, step)
        rank.finalize("success")
    assert curves(tmp_path)["update/loss"] == [(10, 2.0)]


@pytest.mark.parametrize(
    "name", ["负荷 *a* ${x}", "a\n```\n# b", "<img src=x> &amp; [a](b)", "</pre>\n\n| a |"]
)
def test_the_config_shows_users_text_as_text(name, tmp_path):
    config = {"data": {"target": name}}
    log_config(RunLogger(tmp_path, False), config)
    shown = shown_text(tmp_path, "config").removeprefix("<pre><code>").removesuffix("</code></pre>")
    assert "<" not in shown
    assert yaml.safe_load(unescape(shown)) == config


@pytest.mark.slow
def test_hparams_has_the_columns_of_every_run(tmp_path):
    jobs = {
        "ridge": tiny_job(model="ridge", task="one_step"),
        "deep": tiny_job(model={"name": "lstm", "hidden": [4, 6], "blend": False}, decomp="wavelet"),
        "unlogged": tiny_job(trainer={"max_steps": 3, "logger": False}),
        "paper": tiny_job(model={"name": "pyraformer", "blend": False}, decomp="vmd", protocol="paper"),
    }
    for name, job in jobs.items():
        run(job, tmp_path / name, quiet=True)
    table = {name.partition("/")[0]: row for name, row in hparams_table(tmp_path).items()}
    assert set(table) == set(jobs)
    assert (table["ridge"]["model.calendar"], table["ridge"]["task.horizon"]) == (2, "1")
    assert (table["deep"]["model.hidden.1"], table["deep"]["decomp.wavelet"]) == (6, "coif5")
    assert (table["paper"]["decomp.alpha"], table["paper"]["leaks_future"]) == (2000, True)
    assert "train/loss" not in table["unlogged"] and "learning_rate" not in table["unlogged"]
    for name, row in table.items():
        mae = json.loads((tmp_path / name / "metrics.json").read_text())["scores"]["forecast"]["mae"]
        scored = {tag: value for tag, value in row.items() if tag.endswith("test/forecast_mae")}
        assert scored == {f"{'leaking_' * (name == 'paper')}test/forecast_mae": pytest.approx(mae)}


@pytest.mark.slow
@pytest.mark.parametrize("precision", ["bf16-mixed", "bf16-true"])
def test_half_precision_is_logged_in_full(precision, by_mode, tmp_path):
    expected = ModeLosses(by_mode)
    watched(by_mode, tmp_path, "pyraformer", [expected], precision=precision, max_steps=2)
    found = {tag: curve[-1][1] for tag, curve in curves(tmp_path).items()}
    assert sum(value for tag, value in found.items() if "attention/mode_0" in tag) == pytest.approx(
        1, abs=1e-5
    )
    modes = [found["per_mode/loss_0"], found["per_mode/loss_1"]]
    assert modes == pytest.approx(expected.by_step[2], rel=1e-4)


@pytest.mark.slow
def test_of_two_processes_one_logs(tmp_path, monkeypatch):
    if not shutil.which("unshare") or subprocess.run([*ISOLATED, "true"], capture_output=True).returncode:
        pytest.skip("needs unshare and ip, and the right to make a network namespace")
    monkeypatch.setenv("GLOO_SOCKET_IFNAME", "lo")
    trainer = EPOCHS | {"devices": 2, "accelerator": "cpu"}
    changes = [*(f"trainer.{key}={value}" for key, value in trainer.items()), "model.update=0", "out=out"]
    command = [*ISOLATED, *TRAIN, *TINY, *changes, "model=pyraformer", "model.blend=false"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stderr
    assert_steps_rise(folder := tmp_path / "out" / "tensorboard")
    found = values(folder)
    assert steps(found["training:Overview/loss"]) == [1, 3, 5, 7, 9]
    assert steps(found[SLIDER]) == steps(found["pyraformer/gate/mean"]) == [3, 7, 9]
    job = tiny_job()
    data = job.forecaster(source := job.read(), False).datamodule(source.frame, **job.spans())
    whole = baseline_losses(list(data.val_dataloader()), data.shape, data.dataset.timeline.task, "l1")
    assert {tag: found[tag][0][1].simple_value for tag in whole} == pytest.approx(whole)
