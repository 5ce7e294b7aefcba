"""A whole search, from its arguments. It imports no Lightning, so that the workers can start first."""

import os
from collections.abc import Mapping
from contextlib import ExitStack
from functools import cache
from pathlib import Path
from typing import Any

from lfnet.files import refuse_file_as_folder
from lfnet.job import Job
from lfnet.tuning.searching import search_folder
from lfnet.tuning.searching.options import SearchOptions
from lfnet.tuning.searching.results import SearchResult
from lfnet.tuning.searching.space import Space, default_space
from lfnet.tuning.workers import pool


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

    The same call again resumes an interrupted search. A trial that fails counts as the worst. One whose
    device fails goes to another worker; if none can train it, the same call tries it again.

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
        workers: The number of trials at a time; by default one for each GPU, or one. More share the GPUs.
            Several need the `cluster` extra, and in a script `if __name__ == "__main__":` around this call.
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
    pool.check_devices(workers, scheduler, job.trainer)
    try:
        with ExitStack() as stack:
            started = cache(lambda: stack.enter_context(pool.started(workers, scheduler, job.trainer)))
            if scheduler is None and (overwrite or not (folder / search_folder.BEST).exists()):
                started()  # they import Lightning while this process does
            from lfnet.tuning.searching.session import Session

            return Session(job, source, parsed, how, folder, quiet, started).run(settings, overwrite)
    except KeyboardInterrupt as interrupt:
        interrupt.__notes__ = [f"The finished trials are kept in {folder}. To resume, run the same command."]
        raise
