"""A run's events: losses, the modes, forecast against actual, and HParams with the real scores."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from lightning import Callback, LightningModule, Trainer
from lightning.pytorch.loggers import TensorBoardLogger
from matplotlib.figure import Figure
from torch.utils.tensorboard.summary import hparams

from lfnet.data.dataset import WindowDataset
from lfnet.evaluation.backtesting import Backtest
from lfnet.evaluation.metrics import LEAK_LABEL
from lfnet.report.modes import modes_figure
from lfnet.report.plots import forecast_figure, label_leak


def run_logger(folder: Path) -> TensorBoardLogger:
    return TensorBoardLogger(folder.parent, name=folder.name, version="", default_hp_metric=False)


def window_figure(dataset: WindowDataset, origin: int) -> Figure:
    """The modes of one origin's window, as the network gets them but in the load's unit."""
    modes = dataset.modes.at(np.array([origin]))[0]
    rows = slice(origin - modes.shape[1], origin)
    preprocessor, timeline = dataset.preprocessor, dataset.timeline
    title = f"{preprocessor.decomposer.describe()}: the window before {timeline.index[origin]:%Y-%m-%d %H:%M}"
    figure = modes_figure(timeline.index[rows], timeline.load[rows], modes, preprocessor.task.step, title)
    return label_leak(figure, preprocessor.leaks_future)


class ModesFigure(Callback):
    """Draws the modes of the first validation window when training starts."""

    def on_train_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        data, logger = trainer.datamodule, trainer.logger  # type: ignore[attr-defined]
        preprocessor = data.dataset.preprocessor
        if isinstance(logger, TensorBoardLogger) and trainer.is_global_zero:
            if preprocessor.leaks_future:
                logger.experiment.add_text("warning", LEAK_LABEL)
            if preprocessor.channels and preprocessor.task.window > 1:
                logger.experiment.add_figure(
                    "modes", window_figure(data.dataset, data.validation[0]), close=False
                )


def log_results(
    folder: Path, config: Mapping[str, Any], metrics: Mapping[str, Any], result: Backtest
) -> None:
    writer = run_logger(folder).experiment
    leaks = metrics["leaks_future"]
    figure = label_leak(forecast_figure(result.table(), "The end of the test span"), leaks)
    writer.add_figure("forecast", figure, close=False)
    spans = {"leaking_test" if leaks else "test": metrics["scores"], "validation": metrics["validation"]}
    scores = {
        f"{span}/{metrics['members'].get(name, name)}_{measure}": value
        for span, forecasts in spans.items()
        for name, score in forecasts.items()
        for measure, value in score.items()
        if value is not None and (name == "forecast" or measure in ("mae", "mape", "nmae", "skill"))
    }
    # `add_hparams` would open a second run in a subfolder.
    for summary in hparams(flattened(config) | {"leaks_future": leaks}, scores):
        writer.file_writer.add_summary(summary)
    for tag, value in scores.items():
        writer.add_scalar(tag, value, metrics["steps"])
    writer.close()


def flattened(config: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Dotted keys with values that HParams can show. Keys that are not set are left out."""
    flat: dict[str, Any] = {}
    for key, value in config.items():
        if isinstance(value, Mapping):
            flat |= flattened(value, f"{prefix}{key}.")
        elif value is not None:
            flat[f"{prefix}{key}"] = value if isinstance(value, bool | int | float | str) else str(value)
    return flat
