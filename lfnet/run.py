"""One run, start to finish: read, fit, backtest, save, report."""

import json
import os
import time
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lfnet import run_folder
from lfnet.data.forecast_table import forecast_csv
from lfnet.data.series import ONLY, by_series
from lfnet.errors import LfnetError
from lfnet.evaluation.backtest import Backtest, backtest
from lfnet.evaluation.metrics import LEAK_LABEL, run_metrics
from lfnet.files import csv_text, write_text
from lfnet.job import Job, Source
from lfnet.models.network import Network
from lfnet.models.settings import ModelSettings
from lfnet.report import terminal

if TYPE_CHECKING:
    from lfnet.training import IMFDataModule

EXAMPLE = "example_input.csv"
EXAMPLE_DAYS = 35  # beyond the history; the rain index looks back 30

Facts = dict[str, str | Sequence[str]]


def run(
    job: Job, out: str | os.PathLike[str] | None = None, overwrite: bool = False, quiet: bool = False
) -> Path:
    """Returns the run's folder. If `out` holds this run unfinished, it goes on from its checkpoint."""
    started = time.perf_counter()
    config = job.config()
    if out is not None:
        run_folder.check_free(Path(out), overwrite)
    source = job.read()
    if not quiet:
        terminal.show_facts({"data".ljust(13): [source.title, *source.notes]})

    # Lightning takes seconds to import, which a mistyped file name should not wait for.
    from lfnet.report import tensorboard
    from lfnet.report.html import report_page
    from lfnet.training.loop import CHECKPOINT, trainer_settings

    trainer_settings(job.trainer)
    forecaster = job.forecaster(source, progress=not quiet)
    data = forecaster.datamodule(source.frame, **job.spans())
    if not len(data.test):
        raise LfnetError("data.split leaves no test span to score. Give it a share, as in [0.8,0.1,0.1].")
    facts = _facts(config, data)
    folder = (
        run_folder.new_folder(f"{config['model']['name']}_{config['decomp']['name']}")
        if out is None
        else Path(out)
    )
    try:
        with run_folder.working_in(
            folder, config, run_folder.fingerprint(config, source.frame), overwrite
        ) as work:
            checkpoints, events = work / run_folder.CHECKPOINTS, work / "tensorboard"
            if not quiet:
                resumed = ", resuming from its checkpoint" if (checkpoints / CHECKPOINT).exists() else ""
                terminal.show_facts({**facts, "run folder": f"{folder}{resumed}"})
            callbacks = [*job.trainer.get("callbacks", []), tensorboard.ModesFigure()]
            forecaster.trainer = {
                "logger": tensorboard.run_logger(events),
                **job.trainer,
                "callbacks": callbacks,
            }
            fitting = time.perf_counter()
            model = forecaster.fit(data, checkpoints=checkpoints).fitted
            model.reading = source.reading
            testing = time.perf_counter()
            result = backtest(forecaster, source.frame)
            metrics = run_metrics(model, result)
            metrics["seconds"] = {"fit": testing - fitting, "backtest": time.perf_counter() - testing}

            forecaster.save(work / "model")
            write_text(work / "forecasts.csv", forecast_csv(result.table()))
            write_text(work / EXAMPLE, csv_text(_example_input(source, result, model.pipeline.history)))
            tensorboard.log_results(events, config, metrics, result)
            write_text(
                work / "report.html",
                report_page({"data": [source.title, *source.notes], **facts}, metrics, result),
            )
            metrics["seconds"]["total"] = time.perf_counter() - started
            write_text(work / run_folder.METRICS, json.dumps(metrics, indent=1) + "\n")
    except KeyboardInterrupt as interrupt:
        interrupt.add_note(f"To resume, run the same command{f' with out={folder}' if out is None else ''}.")
        raise
    if not quiet:
        terminal.show_scores(metrics)
        _show_next_steps(folder, metrics)
    return folder


def _facts(config: dict[str, Any], data: "IMFDataModule") -> Facts:
    pipeline, split = data.feed.pipeline, data.split
    settings = ModelSettings.parse(config["model"])
    parameters = sum(parameter.numel() for parameter in Network(data.shape, settings).parameters())
    edges = (split.start, split.validation, split.test, split.end)
    spans = [
        f"{name} {first:%Y-%m-%d} to {end - pipeline.task.step:%Y-%m-%d}"
        for name, first, end in zip(("training", "validation", "test"), edges, edges[1:], strict=False)
    ]
    networks = f"{pipeline.channels} × " if pipeline.per_mode else ""
    facts: Facts = {
        "task": pipeline.task.describe(),
        "split": ", ".join(spans),
        **pipeline.inputs.describe(),
        "decomposition": pipeline.decomposer.describe(),
        "model": f"{networks}{settings.name}, {settings.head} head, {parameters:,} parameters",
        "protocol": LEAK_LABEL if pipeline.leaks_future else "causal: each forecast uses only its own past",
    }
    if config["data"]["outliers"]:
        facts["outliers"] = f"{data.feed.timeline.outliers:,} treated as missing"
    return facts


def _example_input(source: Source, result: Backtest, history: int) -> pd.DataFrame:
    """A file for `predict` as it was at the last test origin: the load up to then, the other columns beyond."""
    timeline, tables = result.timeline, []
    for series, (name, frame) in enumerate(by_series(source.frame).items()):
        origins = result.origins[timeline.series[result.origins] == series][-1:]
        if len(origins):
            origin, last = (
                np.array([origins[0], timeline.horizon_rows(origins)[0].max()]) - timeline.edges[series]
            )
            rows = frame.iloc[max(0, origin - history - EXAMPLE_DAYS * timeline.task.day) : last + 1]
            rows = rows.assign(load=rows["load"].where(rows.index < frame.index[origin]))
            tables.append((rows if name == ONLY else rows.assign(series=name)).reset_index())
    return pd.concat(tables)


def _show_next_steps(folder: Path, metrics: dict[str, Any]) -> None:
    terminal.say(
        f"Done in {metrics['seconds']['total']:.0f} s. The run is in {folder}; see report.html there."
    )
    terminal.say("Next:", "bold")
    if not metrics["leaks_future"]:
        terminal.say(f"  {terminal.command('lfnet', 'predict', folder, folder / EXAMPLE)}")
    terminal.say(f"  {terminal.command('tensorboard', '--logdir', folder / 'tensorboard')}")
