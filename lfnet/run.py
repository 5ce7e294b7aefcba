"""One run, start to finish: read, fit, backtest, save, report."""

import json
import os
import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lfnet.data.forecast_table import example_input, forecast_csv
from lfnet.data.splits import NO_TEST_SPAN
from lfnet.ensemble.lineup import Lineup
from lfnet.errors import LfnetError
from lfnet.evaluation.backtesting import REFITS, backtest_on, check_refit
from lfnet.evaluation.explain.explanation import explain
from lfnet.evaluation.metrics import run_metrics
from lfnet.files import csv_text, write_text
from lfnet.forecaster import Forecaster
from lfnet.job import Job, Source
from lfnet.plugins import source_digest
from lfnet.report import terminal
from lfnet.report.facts import Facts, data_facts, run_facts
from lfnet.storage import run_folder

if TYPE_CHECKING:
    from lfnet.report.loggers import RunLoggers
    from lfnet.training import IMFDataModule

EXAMPLE = "example_input.csv"
LITTLE_DATA_DAYS = 90


def run(
    job: Job, out: str | os.PathLike[str] | None = None, overwrite: bool = False, quiet: bool = False
) -> Path:
    """What `lfnet train` does: reads, fits, backtests, and writes the model, the scores and the report.

    Args:
        job: what to fit on which data.
        out: the run's folder, by default a new one under `runs/`. The same run, if unfinished, goes on there.
        overwrite: whether to replace a run that `out` already holds.
        quiet: whether to print nothing.

    Returns:
        The run's folder.

    Example:
        >>> job = Job(data={"name": "synthetic", "end": "2021-03-01"}, model="ridge", decomp="none")
        >>> (run(job, "mine", quiet=True) / "report.html").exists()
        True
    """
    started = time.perf_counter()
    config = job.config()
    check_refit(**config["refit"], protocol=job.protocol)
    if out is not None:
        run_folder.check_free(Path(out), overwrite)
    source = job.read()
    if not quiet:
        terminal.show_facts(data_facts(source))

    # Lightning takes seconds to import, which a mistyped file name should not wait for.
    from lfnet.report.loggers import check_loggers, run_loggers
    from lfnet.training.loop import CHECKPOINT
    from lfnet.training.settings import trainer_settings

    trainer_settings(job.trainer)
    check_loggers(job.logger, job.trainer)
    forecaster = job.forecaster(source, progress=not quiet)
    data = forecaster.datamodule(source.frame, **job.spans())
    if not len(data.test):
        raise LfnetError(NO_TEST_SPAN)
    facts = run_facts(config, data)
    label = f"{config['model']['name']}_{config['decomp']['name']}"
    folder = run_folder.new_folder(label) if out is None else Path(out)
    identity = run_folder.fingerprint(config, source.frame)
    with (
        run_folder.resumable(folder, out is not None),
        run_folder.working_in(folder, config, identity, overwrite) as work,
    ):
        if not quiet:
            resumes = (work / run_folder.CHECKPOINTS / CHECKPOINT).exists()
            place = f"{folder}, resuming from its checkpoint" if resumes else str(folder)
            terminal.show_facts({**facts, "run folder": place})
        with run_loggers(config, work) as logs:
            metrics = _fit_and_report(work, config, source, forecaster, data, facts, logs)
        metrics["seconds"]["total"] = time.perf_counter() - started
        write_text(work / run_folder.METRICS, json.dumps(metrics, indent=1, ensure_ascii=False) + "\n")
    if not quiet:
        terminal.show_scores(metrics)
        if advice := _advice_on_little_data(forecaster, data):
            terminal.say(advice, "bold")
        _show_next_steps(folder, metrics, job)
    return folder


def _fit_and_report(
    work: Path,
    config: dict[str, Any],
    source: Source,
    forecaster: Forecaster,
    data: "IMFDataModule",
    facts: Facts,
    logs: "RunLoggers",
) -> dict[str, Any]:
    from lfnet.evaluation.contracts import reloaded
    from lfnet.report import tensorboard
    from lfnet.report.html import report_page

    trainer, refit = forecaster.trainer, config["refit"]
    callbacks = [*trainer.get("callbacks", []), tensorboard.Inspection()]
    forecaster.trainer = {**trainer, "logger": logs.of_training, "callbacks": callbacks}
    fitting = time.perf_counter()
    forecaster.fit(data, checkpoints=work / run_folder.CHECKPOINTS)
    forecaster.trainer = trainer  # refits are not logged
    if source_digest([config["model"], config["decomp"]]):  # parts from outside may not save whole
        reloaded(forecaster, data.dataset, data.test[:8])
    testing = time.perf_counter()
    result = backtest_on(
        data.dataset.timeline, forecaster, source.frame, data.fit_end, refit["every"], refit["mode"]
    )
    metrics = run_metrics(forecaster.fitted, result)
    metrics["seconds"] = {"fit": testing - fitting, "backtest": time.perf_counter() - testing}
    metrics["device"] = facts["device"]
    metrics["memory_mb"] = _peak_memory()

    write_text(work / "forecasts.csv", forecast_csv(result.table()))
    preprocessor = forecaster.fitted.preprocessor
    history = max(preprocessor.history, forecaster.fitted.context)
    history += forecaster.fitted.correction.days * preprocessor.task.day
    if forecaster.fitted.adaptation and not refit["final"]:  # the days that the saved model has yet to learn
        history += (result.timeline.index[result.origins].max() - data.fit_end) // preprocessor.task.step
    example = example_input(source.frame, result.timeline, result.origins, history, source.reading)
    write_text(work / EXAMPLE, csv_text(example))
    tensorboard.log_results(logs.events, logs.of_training, metrics, result)
    explanation = explain(forecaster.fitted, source.frame, result, config["seed"])
    metrics["weather_error"] = explanation.weather_error
    page = report_page({**data_facts(source), **facts}, metrics, result, explanation)
    write_text(work / "report.html", page)
    if refit["final"]:
        REFITS[refit["mode"]](forecaster, source.frame)
    forecaster.save(work / "model")
    return metrics


def _advice_on_little_data(forecaster: Forecaster, data: "IMFDataModule") -> str:
    model, days = forecaster.fitted, (data.split.test - data.split.start).days
    if days >= LITTLE_DATA_DAYS or model.context or model.preprocessor.leaks_future:
        return ""
    members = ",".join(
        [
            *(model.members[key].name for key in Lineup.of(forecaster.model).blended if key in model.members),
            "chronos",
        ]
    )
    return (
        f"With only {days} days to learn from, a pretrained member is likely to help. Install the chronos extra "
        f"(pip install \".[chronos]\"), and add 'model.members=[{members}]'."
    )


def _peak_memory() -> float | None:
    """Of this process so far, in MB, where the system tells."""
    if sys.platform == "win32":
        return None
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def _show_next_steps(folder: Path, metrics: dict[str, Any], job: Job) -> None:
    terminal.say()
    terminal.say(
        f"Done in {metrics['seconds']['total']:.0f} s. The report is {folder / 'report.html'}. Next:", "bold"
    )
    if not metrics["leaks_future"]:
        plugins = (f"--plugins={file}" for file in job.plugins)
        terminal.say(f"  {terminal.command('lfnet', 'predict', folder, folder / EXAMPLE, *plugins)}")
    terminal.say(f"  {terminal.command('tensorboard', '--logdir', folder / 'tensorboard')}")
