"""What is logged while a network trains, beside the module's own losses."""

import copy
import math
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
import torch
from lightning import Callback, LightningModule, Trainer
from matplotlib.figure import Figure
from tensorboard.compat.proto.summary_pb2 import Summary
from torch.utils.tensorboard.summary import custom_scalars

from lfnet.data.dataset import WindowDataset
from lfnet.data.timeline import spaced_sample
from lfnet.models.network import Network
from lfnet.report.modes import lanes_figure
from lfnet.report.plots import label_leak
from lfnet.report.tensorboard import pyraformer
from lfnet.report.tensorboard.logger import (
    LEAKING,
    LINES,
    OVERVIEW,
    boards,
    log_scalars,
    log_summary,
    picture,
    snapshot,
)
from lfnet.report.tensorboard.losses import baseline_losses, mode_losses
from lfnet.report.tensorboard.slider import ForecastSlider, shown_origins
from lfnet.training.batches import Batch, batch_at

PICTURES = 10  # of the forecast: TensorBoard shows no more of one tag
MEASUREMENTS = 30  # of the modes' losses, the attention and the gate
PYRAFORMER_WINDOWS = 32


class Inspection(Callback):
    """Logs the rate, the gradient's norm, the baselines, each mode's loss, the forecast and a Pyraformer's inside.

    It is one callback, since Lightning's calls to each would add up over so many short steps.
    """

    _watch: "_Watch | None" = None  # on the first rank alone, while it trains

    def on_train_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if trainer.is_global_zero and trainer.loggers:
            self._watch = _Watch(trainer, pl_module)

    def on_train_batch_start(self, trainer: Trainer, *_: Any, **__: Any) -> None:
        # Lightning resumes its loggers' count a step ahead, and would then log each loss an interval late.
        trainer.fit_loop.epoch_loop._batches_that_stepped = trainer.global_step

    def on_before_optimizer_step(self, trainer: Trainer, pl_module: LightningModule, optimizer: Any) -> None:
        if self._watch:
            self._watch.step(optimizer)

    def on_train_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if self._watch:
            self._watch.epoch()

    def on_train_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if self._watch:
            self._watch.end()
        self._watch = None

    def on_exception(self, *_: Any, **__: Any) -> None:
        self._watch = None


class _Watch:
    """One training. It runs only copies of the network, which no other rank waits for."""

    def __init__(self, trainer: Any, module: Any) -> None:
        self.trainer, self.module, self.loggers = trainer, module, trainer.loggers
        self.dataset, self.validation = trainer.datamodule.dataset, trainer.datamodule.validation
        self.leaks = self.dataset.preprocessor.leaks_future
        self.total = trainer.estimated_stepping_batches
        # The steps that had been taken at the last epoch's end, measurement and picture.
        self.ended = self.measured = self.drawn = self.first = trainer.global_step
        self.epochs = trainer.current_epoch
        self.findings: pyraformer.Findings | None = None
        preprocessor = self.dataset.preprocessor
        if boards(self.loggers):
            log_summary(self.loggers, _layout(module.network))
            if preprocessor.channels and preprocessor.task.window > 1:
                log_summary(self.loggers, picture("modes", window_figure(self.dataset, self.validation[0])))

    def step(self, optimizer: Any) -> None:
        """Before the gradient is clipped."""
        step, every = self.trainer.global_step, self.trainer.log_every_n_steps
        if not every or ((step + 1) % every and step + 1 != self.total):
            return
        gradients = [value.grad for value in self.module.network.parameters() if value.grad is not None]
        norm = torch.nn.utils.get_total_norm(gradients).item()
        scaler = getattr(self.trainer.precision_plugin, "scaler", None)
        if scaler and optimizer.defaults.get("fused"):  # it unscales a float16 gradient only in its step
            norm /= scaler.get_scale()
        self._log({"learning_rate": float(optimizer.param_groups[0]["lr"]), "gradient_norm": norm}, step)

    def epoch(self) -> None:
        before, steps = self.ended, self.trainer.global_step
        if steps == before:
            return
        self.ended, self.epochs = steps, self.trainer.current_epoch + 1

        def is_due(times: int) -> bool:
            """In the first epoch, and then evenly. A resumed run picks the same epochs."""
            shares = (math.floor((times - 1) * done / self.total) for done in (before, steps))
            return not before or len(set(shares)) > 1

        for step in sorted({steps - 1} if before else {0, steps - 1}):  # a line, even with one epoch
            self._log(self._baselines, step)
        self._inspect(is_due(MEASUREMENTS), is_due(PICTURES))
        for logger in self.loggers:  # before a checkpoint passes these steps
            logger.save()

    def end(self) -> None:
        """An early stop's last epoch may not have been due."""
        if self.ended > self.first:
            self._inspect(self.measured < self.ended, self.drawn < self.ended)
        if not boards(self.loggers) or self.findings is None:
            return
        pictures = (
            ("attention", "map", pyraformer.attention_figure, self.findings.attention),
            ("gate", "channels", pyraformer.gate_figure, self.findings.gates),
        )
        for group, name, draw, values in pictures:
            if values:
                figure = label_leak(draw(values), self.leaks)
                log_summary(self.loggers, picture(pyraformer.tag(group, name), figure), self.ended - 1)

    def _inspect(self, measure: bool, draw: bool) -> None:
        network, device, step = self.module.network, self.module.device, self.ended - 1
        by_mode = measure and network.shape.per_mode and bool(self._batches)
        inside = measure and bool(pyraformer.pyraformers(network))
        draw = draw and bool(boards(self.loggers))
        if not (by_mode or inside or draw):
            return
        network = copy.deepcopy(network).float().eval()
        # An encoder from outside may draw random numbers also when it forecasts.
        devices = [] if device.type == "cpu" else [device]
        with torch.no_grad(), torch.random.fork_rng(devices, device_type=device.type):
            if by_mode:
                self._log(mode_losses(self._batches, network, self.module.settings.loss), step)
            if inside:
                self.findings = pyraformer.findings(network, self._sample)
                self._log(self.findings.scalars(), step)
            if draw:
                batch = self._slider.batch
                canvas = self._slider.draw(network(batch["window"], batch["future"]), self.epochs)
                log_summary(self.loggers, snapshot(f"{OVERVIEW}/validation_forecast", canvas), step)
        self.measured = self.ended if measure else self.measured
        self.drawn = self.ended if draw else self.drawn

    def _log(self, scalars: dict[str, float], step: int) -> None:
        log_scalars(self.loggers, scalars, step, self.leaks)

    def _on_device(self, batch: Batch) -> Batch:
        return {name: values.to(self.module.device, torch.float32) for name, values in batch.items()}

    def _validated(self) -> list[Batch]:
        """The batches that the module validates on."""
        data = copy.copy(self.trainer.datamodule)
        if self.trainer.world_size > 1:  # every rank's windows, not this one's share
            data.trainer = None
        batches, limit = data.val_dataloader(), self.trainer.limit_val_batches
        count = limit if isinstance(limit, int) else int(limit * len(batches))
        return [*map(self._on_device, islice(batches, count))]

    @cached_property
    def _batches(self) -> list[Batch]:
        return self._validated()

    @cached_property
    def _baselines(self) -> dict[str, float]:
        shape, task = self.module.network.shape, self.dataset.timeline.task
        batches = self._batches if shape.per_mode else self._validated()  # kept only where they serve again
        return baseline_losses(batches, shape, task, self.module.settings.loss) if batches else {}

    @cached_property
    def _sample(self) -> Batch:
        return self._on_device(batch_at(self.dataset, spaced_sample(self.validation, PYRAFORMER_WINDOWS)))

    @cached_property
    def _slider(self) -> ForecastSlider:
        origins = shown_origins(self.dataset, self.validation)
        return ForecastSlider(self.dataset, origins, self._on_device(batch_at(self.dataset, origins)))


def _layout(network: Network) -> Summary:
    """For the Custom Scalars tab, which draws several tags on one chart."""
    charts = {"loss": list(LINES)}
    if network.shape.per_mode:
        charts["loss by mode"] = [r"per_mode/loss_\d+"]
    for name, encoder in pyraformer.pyraformers(network).items():
        if encoder.layers:
            charts[f"attention by scale {name}".strip()] = [pyraformer.tag("attention", name, r"scale_\d+")]
    lines = {title: ["Multiline", [f"^({LEAKING})?{tag}$" for tag in tags]] for title, tags in charts.items()}
    return custom_scalars({"training": lines})


def window_figure(dataset: WindowDataset, origin: int) -> Figure:
    """The modes of one origin's window, as the network gets them but in the load's unit."""
    modes = dataset.modes.at(np.array([origin]))[0]
    rows = slice(origin - modes.shape[1], origin)
    preprocessor, timeline = dataset.preprocessor, dataset.timeline
    title = f"{preprocessor.decomposer.describe()}: the window before {timeline.index[origin]:%Y-%m-%d %H:%M}"
    figure = lanes_figure(timeline.index[rows], timeline.load[rows], modes, preprocessor.task.step, title)
    return label_leak(figure, preprocessor.leaks_future)
