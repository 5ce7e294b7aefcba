from types import SimpleNamespace

import numpy as np
import pytest
import torch
from lightning import Callback
from lightning.pytorch.callbacks import EarlyStopping, LearningRateMonitor, TQDMProgressBar
from lightning.pytorch.strategies import SingleDeviceStrategy

from lfnet import LfnetError, LfnetWarning
from lfnet.training import ForecastModule, IMFDataModule
from lfnet.training.module import one_cycle
from tests.toy import quick, stored, weeks


class Steps(Callback):
    def __init__(self, stop_at=None):
        self.stop_at, self.seen = stop_at, []

    def on_train_batch_start(self, trainer, *_):
        if trainer.global_step == self.stop_at:
            raise KeyboardInterrupt
        self.seen.append(trainer.global_step)


def test_a_resumed_fit_equals_an_unbroken_one(tmp_path, monkeypatch):
    monkeypatch.setattr("lfnet.training.callbacks.CHECKPOINT_STEPS", 10)

    def fit(steps, **options):
        forecaster = quick({"name": "lstm", "dropout": 0.2}, steps=40, trainer={"callbacks": [steps]})
        return stored(forecaster.fit(weeks(), **options), tmp_path / "model")

    with pytest.raises(KeyboardInterrupt):
        fit(Steps(stop_at=33), checkpoints=tmp_path)
    resumed, finished = Steps(), Steps()
    assert fit(resumed, checkpoints=tmp_path) == fit(Steps()) == fit(finished, checkpoints=tmp_path)
    assert resumed.seen == list(range(28, 40))
    assert finished.seen == []


def test_a_damaged_checkpoint_is_named(tmp_path):
    (tmp_path / "last.ckpt").write_bytes(b"half of one")
    with pytest.raises(LfnetError, match=r"last\.ckpt is damaged"):
        quick().fit(weeks(), checkpoints=tmp_path)


def test_the_checkpoint_of_another_network_is_noted_and_not_used(tmp_path):
    quick({"name": "lstm", "hidden": 3}).fit(weeks(), checkpoints=tmp_path)
    with pytest.warns(LfnetWarning, match="training starts again"):
        restarted = quick().fit(weeks(), checkpoints=tmp_path)
    assert stored(restarted, tmp_path / "model") == stored(quick().fit(weeks()), tmp_path / "model")


def test_the_weights_that_validated_best_are_kept():
    class Spoil(Callback):
        def on_train_epoch_start(self, trainer, module):
            if trainer.current_epoch == 1:
                module.network.parts[0].decoder[-1].bias.data += 100

    model = (
        quick({"name": "lstm", "update": 0}, steps=30, trainer={"callbacks": [Spoil()]}).fit(weeks()).fitted
    )
    assert model.steps == 14
    assert np.abs(model.validation["network"] / model.validation["actual"] - 1).max() < 0.5


def test_epochs_alone_are_not_cut_short_by_the_default_steps(monkeypatch):
    monkeypatch.setattr("lfnet.training.loop.MOST_STEPS", 3)
    steps = Steps()
    quick(steps=None, trainer={"max_epochs": 2, "callbacks": [steps]}).fit(weeks())
    assert len(steps.seen) == 28


@pytest.mark.parametrize(
    ("days", "task", "expected"), [(24, "day_ahead", 20), (49, "day_ahead", 35), (24, "one_step", 40)]
)
def test_the_default_is_a_step_for_each_training_forecast_within_limits(days, task, expected, monkeypatch):
    monkeypatch.setattr("lfnet.training.loop.FEWEST_STEPS", 20)
    monkeypatch.setattr("lfnet.training.loop.MOST_STEPS", 40)
    steps = Steps()
    quick(task=task, steps=None, trainer={"callbacks": [steps]}).fit(weeks(days))
    assert len(steps.seen) == expected


@pytest.mark.parametrize("total", [1, 2, 100])
def test_the_rate_rises_and_falls_within_its_peak(total):
    rates = np.array([one_cycle(step, total) for step in range(total)])
    assert ((rates > 0) & (rates <= 1)).all()
    assert (np.diff(rates[rates.argmax() :]) < 0).all()


def test_a_checkpoint_beyond_the_default_steps_still_gives_its_model(tmp_path, monkeypatch):
    longer = quick(steps=28).fit(weeks(), checkpoints=tmp_path).fitted
    monkeypatch.setattr("lfnet.training.loop.MOST_STEPS", 10)
    resumed = quick(steps=None).fit(weeks(), checkpoints=tmp_path).fitted
    np.testing.assert_array_equal(resumed.validation["network"], longer.validation["network"])


class Impatient(Callback):
    """Stops after five steps, by a count, a list or a tensor that Lightning knows nothing of."""

    def __init__(self, by):
        self.rng = np.random.default_rng(0)
        self.by, self.count, self.seen, self.sums = by, 0, [], {"steps": torch.zeros(1)}

    def on_train_batch_end(self, trainer, *_):
        self.count += 1
        trainer.lightning_module.network.parts[0].skip.data += 1e-3 * self.rng.random()
        self.seen.append(trainer.global_step)
        self.sums["steps"] += 1
        trainer.should_stop = [self.count, len(self.seen), self.sums["steps"].item()][self.by] >= 5


@pytest.mark.parametrize(
    "callback", [EarlyStopping("validation/loss", 9, patience=2), *map(Impatient, range(3))]
)
def test_fitting_again_gives_the_same_model_whatever_a_callback_remembers(callback, tmp_path):
    forecaster = quick(steps=60, trainer={"callbacks": [callback]})
    first, second, third = (stored(forecaster.fit(weeks()), tmp_path) for _ in range(3))
    assert first == second == third
    assert forecaster.fitted.steps < 60


def test_lightnings_monitors_and_bars_suit_a_fit_without_logger_or_validation(capsys):
    trainer = {"callbacks": [LearningRateMonitor(), TQDMProgressBar()], "limit_val_batches": 0}
    assert quick({"name": "lstm", "blend": False}, trainer=trainer).fit(weeks()).fitted.steps == 4
    assert "Epoch 0" in capsys.readouterr().out


def test_users_still_read_and_adjust_their_callbacks():
    stopping, steps = EarlyStopping("validation/loss", min_delta=9, patience=1), Steps()
    forecaster, record = quick(steps=60, trainer={"callbacks": [stopping, steps]}), steps.seen
    forecaster.fit(weeks())
    assert (stopping.stopped_epoch, len(record)) == (1, 28)
    stopping.patience = 2
    forecaster.fit(weeks())
    assert (stopping.stopped_epoch, len(record)) == (2, 28 + 42)


@pytest.mark.parametrize(("head", "kept"), [("frame", 2), ("plain", 1)])
def test_only_the_response_head_keeps_later_weights_that_validate_a_tenth_worse(head, kept):
    module = ForecastModule(IMFDataModule(weeks(), "none", head=head).shape, {"name": "lstm", "head": head})
    module.log, alone = lambda *_, **__: None, SingleDeviceStrategy()
    for step, loss in enumerate([1.0, 1.1, 1.3], start=1):
        module.trainer = SimpleNamespace(
            state=SimpleNamespace(fn="fit"), sanity_checking=False, global_step=step, strategy=alone
        )
        module._validation.append(torch.tensor([loss, 1.0]))
        module.on_validation_epoch_end()
    assert module.best["step"] == kept


def test_a_network_for_each_mode_is_validated_on_the_sum_and_trained_on_each():
    data = IMFDataModule(weeks(step="4h"), {"name": "vmd", "modes": 2}, strategy="per_mode")
    module, batch = ForecastModule(data.shape, {"head": "plain"}).eval(), next(iter(data.val_dataloader()))
    cancelling = torch.tensor([50.0, -20.0, -30.0]) / batch["unit"]  # each mode's error, in its own scale
    batch["target"] = module(batch["window"], batch["future"]).detach() + cancelling[:, :, None]
    trained_on, validated_on = (module._loss_sums(batch, validating)[0] for validating in (False, True))
    assert validated_on < 1e-4 * trained_on
