"""A whole search: check, try, then train the best settings as a run."""

import json
import os
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import optuna
from optuna.trial import FrozenTrial

from lfnet.evaluation.metrics import LEAK_LABEL
from lfnet.files import csv_text, refuse_file_as_folder, remove, write_text
from lfnet.job import Job, Source
from lfnet.report.search import SearchReport
from lfnet.storage import run_folder
from lfnet.tuning.searching import database, search_folder
from lfnet.tuning.searching.driver import UNTUNED, Driver
from lfnet.tuning.searching.objective import Objective, for_mode, forget_data, tuned
from lfnet.tuning.searching.options import SearchOptions
from lfnet.tuning.searching.preflight import preflight
from lfnet.tuning.searching.results import (
    SearchResult,
    Studies,
    best_trial,
    finished_rows,
    trial_row,
    trials_table,
)
from lfnet.tuning.searching.space import Space, default_space
from lfnet.tuning.workers import pool as workers


def search(
    job: Job,
    method: str = "msfoa",
    *,
    trials: int = 30,
    space: Mapping[str, Any] | None = None,
    objective: str = "mae",
    population: int | None = None,
    options: Mapping[str, Any] | None = None,
    prune: bool = False,
    per_mode: bool = False,
    storage: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    quiet: bool = False,
) -> SearchResult:
    """Tunes a job's settings on its validation span, then trains and tests the best of them as a run.

    The same call again resumes an interrupted search. A trial that fails counts as the worst.

    Args:
        job: The data, the model and the other settings, as an `lfnet.job.Job`.
        method: An optimizer's name, from `lfnet.optimizers.OPTIMIZERS.names()`, or "tpe" for Optuna's.
        trials: The number of trials. The untuned settings are scored as well.
        space: Dotted config keys, each with a list of choices or a range such as `{"low": 1e-4, "high": 1e-2,
            "log": True}`, which may have a "step" in place of "log". Whole ends give whole numbers. By default,
            the ranges in the model's and the decomposition's presets, except for settings that `job` gives.
        objective: The error to minimise, "mae" or "rmse".
        population: The optimizer's number of members. By default, one that suits `trials`.
        options: The optimizer's further arguments.
        prune: Whether to stop a trial whose validation loss is above the median of the finished ones.
        per_mode: Whether to tune each mode's network alone, with `trials` each. It needs `strategy="per_mode"`.
        storage: A PostgreSQL URL for the Optuna study. By default it is an SQLite file in `out`.
        workers: The number of trials at a time; by default one for each GPU, or one. Several need the `cluster`
            extra, and in a script `if __name__ == "__main__":` around this call.
        scheduler: The address of a running Dask cluster, such as "tcp://head:8786", to use its workers.
        out: The search's folder, with the best run in `best/`. By default one in `runs/`, named after the search.
        overwrite: Whether to start again if `out` holds a finished search or a different one.
        quiet: Whether to print nothing.

    Returns:
        A `SearchResult` with the best settings, their score and the table of trials.

    Example:
        >>> from lfnet.job import Job
        >>> from lfnet.tuning import search
        >>> job = Job({"name": "synthetic", "end": "2021-02-09"}, decomp="none", trainer={"max_steps": 3})
        >>> result = search(job, trials=2, space={"model.hidden": [4, 8]}, out="tuned", quiet=True)
        >>> len(result.trials), result.params["model.hidden"] in (4, 8)
        (2, True)
    """
    how = SearchOptions(
        method, trials, objective, population, options or {}, prune, per_mode, storage, workers, scheduler
    )
    spans = default_space(job.model, job.decomp, per_mode) if space is None else space
    parsed = Space.parse(spans, job.config())
    if out is not None:
        refuse_file_as_folder(out)
    source = job.read()
    settings = search_folder.describe(job, source, parsed, how)
    folder = search_folder.default_folder(settings, trials) if out is None else Path(out)
    report = SearchReport(folder / search_folder.EVENTS, method, objective, job.protocol == "paper", quiet)
    try:
        scoring, modes = preflight(Objective.of(job, source, objective), parsed, how)
        if storage is not None:
            with database.opened(storage, folder):
                pass  # a wrong URL must fail before `overwrite` clears anything
        with run_folder.locked(folder):
            name = search_folder.claim(folder, settings, overwrite)
            with database.opened(storage, folder / search_folder.STUDY) as store:
                create = partial(optuna.create_study, storage=store, load_if_exists=True)
                studies = {m: create(study_name=name if m is None else f"{name}-mode-{m}") for m in modes}
                if report.leaks:
                    for study in studies.values():
                        study.set_user_attr("warning", LEAK_LABEL)
                report.start(source.title, parsed.spans, trials, len(modes), folder, finished_rows(studies))
                _try_all(studies, scoring, parsed, how, folder, report)
                return _conclude(studies, job, source, parsed, folder, report)
    except KeyboardInterrupt as interrupt:
        interrupt.__notes__ = [f"The finished trials are kept in {folder}. To resume, run the same command."]
        raise
    finally:
        forget_data()


def _try_all(
    studies: Studies, scoring: Objective, space: Space, how: SearchOptions, folder: Path, report: SearchReport
) -> None:
    def write_table() -> None:
        if rows := finished_rows(studies):
            write_text(folder / search_folder.TRIALS, csv_text(trials_table(rows, space, report.leaks)))

    def on_finished(mode: int | None, trial: FrozenTrial) -> None:
        write_table()
        report.trial(trial_row(trial, mode))

    write_table()
    drivers = [
        Driver(s, mode, scoring, space, how, partial(on_finished, mode)) for mode, s in studies.items()
    ]
    if any(driver.has_work() for driver in drivers):
        with workers.started(how.workers, how.scheduler, scoring.job.trainer) as pool:
            remove(folder / search_folder.BEST)
            for driver in drivers:
                driver.run(pool)


def _conclude(
    studies: Studies, job: Job, source: Source, space: Space, folder: Path, report: SearchReport
) -> SearchResult:
    bests = {mode: best_trial(study) for mode, study in studies.items()}
    params: dict[str, Any] = {}
    for mode, trial in bests.items():
        params |= for_mode(job, space.values(trial.params), mode)
    rows, untuned = finished_rows(studies), next(iter(studies.values())).user_attrs[UNTUNED]
    report.plot(rows, untuned, folder / search_folder.PLOT)
    report.say("\nTraining the best settings:")
    best_job, best_run = tuned(job, params), folder / search_folder.BEST_RUN
    search_folder.run_once(best_job, source, best_run, overwrite=True, quiet=report.quiet)
    if None in bests:
        value = bests[None].values[0]
    else:  # each mode's trials know only that mode's loss
        metrics = json.loads((best_run / run_folder.METRICS).read_text(encoding="utf-8"))
        value = metrics["validation"]["forecast"][report.measure]
    result = SearchResult(folder, best_job, params, value, untuned, trials_table(rows, space, report.leaks))
    summary = {
        "format": search_folder.FORMAT,
        "leaks_future": report.leaks,
        **({"warning": LEAK_LABEL} if report.leaks else {}),
        "objective": report.measure,
        "value": value,
        "untuned": untuned,
        "gain": result.gain,
        "params": params,
    }
    write_text(folder / search_folder.BEST, run_folder.config_text(summary))
    report.finish(summary, folder)
    return result
