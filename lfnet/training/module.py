"""The one LightningModule that trains every network."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from functools import partial
from typing import Any

import torch
from lightning import LightningModule
from lightning.pytorch.utilities.types import OptimizerLRScheduler
from torch import Tensor

from lfnet.data.network_inputs import Shape
from lfnet.errors import LfnetError
from lfnet.models.network import Network
from lfnet.models.settings import ModelSettings
from lfnet.presets import Choice, preset
from lfnet.training.batches import RandomBatches, error_of_sum, in_load_units, loss_of_each
from lfnet.training.window_store import Batch

WARM_UP = 0.2  # of the steps
TIE = 0.03  # validation losses this near the lowest are as good, and the later weights are the more settled
# The response head ends best even where one season of validation says otherwise. This only catches a run gone wrong.
RESPONSE_TIE = 0.15


class ForecastModule(LightningModule):
    """A network for a Trainer of your own. After `fit` it has the weights that validated best.

    Losses are on the scaled load, over measured values only. `test/mae` and predictions are in its own unit.

    Args:
        shape: the `shape` of the `IMFDataModule` that it will train on.
        model: a network's preset by name, or with changes, as for `Forecaster`.

    Example:
        >>> from lightning import Trainer
        >>> from lfnet.data.synthetic import synthetic_load
        >>> from lfnet.training import IMFDataModule
        >>> data = IMFDataModule(synthetic_load(60, "1h"), decomp="none")
        >>> module = ForecastModule(data.shape, "cnn_bilstm")
        >>> trainer = Trainer(max_steps=5, barebones=True)
        >>> trainer.fit(module, data)
        >>> trainer.predict(module, data)[0].shape[1]
        24
    """

    def __init__(self, shape: Shape | Mapping[str, Any], model: Choice = "lstm") -> None:
        super().__init__()
        shape = shape if isinstance(shape, Shape) else Shape(**shape)
        self.settings = ModelSettings.parse(preset("model", model))
        # Plain types, so that checkpoints load with weights_only=True.
        self.save_hyperparameters({"shape": asdict(shape), "model": self.settings.flat()}, logger=False)
        self.network = Network(shape, self.settings)
        self.stage = "train"  # the prefix of the logged loss
        self.rate = 1.0  # scales every learning rate
        self.only_mode: int | None = None  # under strategy=per_mode, trains that mode's network alone
        self.best: dict[str, Any] = {"loss": math.inf, "step": 0, "weights": {}}
        self._validated_at = -1
        self._validation: list[Tensor] = []
        # Training losses, read together later: reading each would make the host wait for the device.
        self._unchecked: list[Tensor] = []

    def forward(self, window: Tensor, future: Tensor) -> Tensor:
        return self.network(window, future)

    def _loss_sums(self, batch: Batch, validating: bool = False) -> tuple[Tensor, Tensor]:
        """The summed loss and the number of values in it."""
        window, future, target = batch["window"], batch["future"], batch["target"]
        if self.only_mode is None:
            errors = self(window, future) - target  # (B, parts, H)
            if validating and self.network.shape.per_mode:
                # Each in its own scale, a small mode of noise would decide when training ends.
                errors = error_of_sum(errors, batch)
        else:
            errors = (self.network.part(self.only_mode, window, future) - target[:, self.only_mode])[:, None]
        losses = loss_of_each(errors, self.settings.loss)
        return (losses.mean(dim=1) * batch["measured"]).sum(), batch["measured"].sum()

    def _require_finite(self, loss: float, step: int) -> None:
        if not math.isfinite(loss):
            raise LfnetError(
                f"The loss became {loss} at step {step}. Lower model.lr (now {self.settings.lr:g}), set "
                "trainer.gradient_clip_val=1, or look for absurd values in the data."
            )

    def _check_losses(self) -> None:
        losses, self._unchecked = torch.stack(self._unchecked).tolist() if self._unchecked else [], []
        for position, loss in enumerate(losses, start=-len(losses)):
            self._require_finite(loss, self.global_step + position // self.trainer.accumulate_grad_batches)

    def on_train_start(self) -> None:
        trainer = self.trainer
        if isinstance(batches := trainer.train_dataloader, RandomBatches):
            steps = trainer.estimated_stepping_batches - self.global_step
            batches.prepare(int(steps) * trainer.accumulate_grad_batches if math.isfinite(steps) else 0)

    def training_step(self, batch: Batch, index: int) -> Tensor:
        total, count = self._loss_sums(batch)
        if (ranks := self.trainer.world_size) == 1:
            loss = total / count.clamp(min=1)
        else:  # DDP takes the mean of the ranks' gradients, which is then the whole batch's gradient
            loss = ranks * total / self.trainer.strategy.reduce(count, reduce_op="sum").clamp(min=1)
        self._unchecked.append(loss.detach())
        # Logging is slow beside so small a step, so only the steps that a logger reads are logged.
        if (self.global_step + 1) % (self.trainer.log_every_n_steps or math.inf) == 0:  # type: ignore[attr-defined]
            self.log(f"{self.stage}/loss", loss, prog_bar=True, sync_dist=True)
        return loss

    def validation_step(self, batch: Batch, index: int) -> None:
        self._validation.append(torch.stack(self._loss_sums(batch, validating=True)))

    def on_validation_epoch_end(self) -> None:
        self._check_losses()
        self._close_validation()

    def on_train_epoch_end(self) -> None:
        self._check_losses()
        # Lightning skips validation when max_steps ends an epoch early, yet the last weights are often best.
        if (
            self.trainer.enable_validation
            and self._validated_at != self.global_step == self.trainer.max_steps
        ):
            self.eval()
            precision = self.trainer.precision_plugin
            with torch.no_grad(), precision.val_step_context():
                for batch in self.trainer.val_dataloaders or ():
                    self.validation_step(
                        self.trainer.strategy.batch_to_device(precision.convert_input(batch)), 0
                    )
            self.train()
            if self._validation:
                self._close_validation()

    def _close_validation(self) -> None:
        total, count = self.trainer.strategy.reduce(torch.stack(self._validation).sum(dim=0), reduce_op="sum")
        loss = total / count.clamp(min=1)
        self._validation.clear()
        self._require_finite(loss.item(), self.global_step)
        self.log("validation/loss", loss, prog_bar=True, sync_dist=True)
        if self.trainer.state.fn == "fit" and not self.trainer.sanity_checking:
            self._validated_at = self.global_step
            tie = RESPONSE_TIE if self.network.shape.known else TIE
            if loss < (1 + tie) * self.best["loss"]:
                weights = {name: value.cpu().clone() for name, value in self.network.state_dict().items()}
                self.best = {
                    "loss": min(loss.item(), self.best["loss"]),
                    "step": self.global_step,
                    "weights": weights,
                }

    def on_fit_end(self) -> None:
        if self.best["weights"]:
            self.network.load_state_dict(self.best["weights"])
        else:  # the process that spawned this one learns the steps only from here
            self.best["step"] = self.global_step

    # As part of the state dict, the best weights reach checkpoints and return from spawned processes.
    def get_extra_state(self) -> dict[str, Any]:
        return self.best

    def set_extra_state(self, state: dict[str, Any]) -> None:
        self.best = state

    def predict_step(self, batch: Batch, index: int) -> Tensor:
        """(B, H), in the load's unit."""
        return in_load_units(self(batch["window"], batch["future"]), batch)

    def test_step(self, batch: Batch, index: int) -> None:
        errors = (self.predict_step(batch, index) - in_load_units(batch["target"], batch)).abs()
        count = batch["measured"].sum()
        self.log(
            "test/mae", (errors * batch["measured"]).sum() / count, batch_size=int(count), sync_dist=True
        )

    def configure_optimizers(self) -> OptimizerLRScheduler:
        groups = []
        for part, settings in zip(self.network.parts, self.network.settings, strict=True):
            for is_weight, decay in ((True, settings.weight_decay), (False, 0.0)):
                parameters = [p for p in part.parameters() if (p.ndim > 1) == is_weight]
                groups.append({"params": parameters, "lr": self.rate * settings.lr, "weight_decay": decay})
        kind = torch.optim.AdamW if self.settings.optimizer == "adamw" else torch.optim.Adam
        optimizer = kind(groups, fused=not self.trainer.gradient_clip_val)
        steps = self.trainer.estimated_stepping_batches
        if self.settings.schedule == "constant" or not 0 < steps < math.inf:
            return optimizer
        schedule = torch.optim.lr_scheduler.LambdaLR(optimizer, partial(one_cycle, total=steps))
        return {"optimizer": optimizer, "lr_scheduler": {"scheduler": schedule, "interval": "step"}}


def one_cycle(step: int, total: float) -> float:
    """The share of the peak rate: a straight rise, then half a cosine down to nothing."""
    done = min(1.0, (step + 0.5) / total)
    if done < WARM_UP:
        return 0.04 + 0.96 * done / WARM_UP
    return 0.5 + 0.5 * math.cos(math.pi * (done - WARM_UP) / (1 - WARM_UP))
