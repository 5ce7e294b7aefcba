"""Builds a model at both ends of every range, so that a bad range fails before any training."""

from dataclasses import replace

from lfnet.data.preprocessor import decomposer_for, history_needed
from lfnet.data.splits import split_frame
from lfnet.data.task import Task
from lfnet.ensemble.lineup import Lineup
from lfnet.errors import LfnetError, unknown
from lfnet.job import Job
from lfnet.models.settings import SHARED_BY_MODES
from lfnet.report.loggers import check_loggers
from lfnet.training import IMFDataModule
from lfnet.training.settings import trainer_settings
from lfnet.tuning.searching.objective import Objective, tuned
from lfnet.tuning.searching.options import SearchOptions
from lfnet.tuning.searching.space import Space
from lfnet.tuning.workers.pool import on_one_device


def preflight(
    objective: Objective, space: Space, options: SearchOptions
) -> tuple[Objective, list[int | None]]:
    """The objective, told which histories its trials may read; and the mode of each study."""
    job = objective.job
    check_loggers(job.logger, job.trainer)
    if (options.prune or options.per_mode) and not on_one_device(job.trainer):
        raise LfnetError("search.prune and search.per_mode need one device a trial. Drop trainer.devices.")
    if options.prune and "model.loss" in space.spans:
        raise LfnetError("search.prune compares the trials' losses, so they need one model.loss. Fix it.")
    lineup = Lineup.of(job.model)
    if not lineup.network and lineup.settings.name not in [member.name for member in lineup.members.values()]:
        idle = [key for key in space.spans if key.startswith("model.") and "members" not in key]
        if idle:
            raise LfnetError(
                f"{idle[0]} belongs to none of model.members. Give search.space, or add network."
            )
    data = objective.datamodule(job)
    histories = [_history(objective, job, data)]
    for key in space.spans:
        for value in space.extremes(key):
            try:
                histories.append(_history(objective, tuned(job, {key: value}), data))
            except LfnetError as error:
                raise LfnetError(f"The search would try {key}={value}: {error}") from error
    day = data.dataset.preprocessor.task.day
    objective = replace(objective, histories=range(min(histories), max(histories) + 1, day))
    objective.datamodule(job)
    return objective, list(_modes(job, space, data)) if options.per_mode else [None]


def _history(objective: Objective, job: Job, data: IMFDataModule) -> int:
    config = job.config()
    trainer_settings(job.trainer)
    task = Task.resolve(config["task"], data.dataset.preprocessor.task.step)
    lineup = Lineup.of(job.model)
    if lineup.network:
        lineup.network.untrained(replace(data.shape, window=task.window, patch=task.patch))
    history = history_needed(task, decomposer_for(job.decomp, job.seed), job.strategy, lineup.history(task))
    split_frame(objective.source.frame, task, history, **objective.spans)
    return history


def _modes(job: Job, space: Space, data: IMFDataModule) -> range:
    if not data.shape.per_mode:
        raise LfnetError("search.per_mode needs strategy=per_mode and a decomposition. Set them, or drop it.")
    keys = [f"model.{key}" for key in job.config()["model"] if key not in SHARED_BY_MODES]
    if shared := [key for key in space.spans if ".".join(key.split(".")[:2]) not in keys]:
        raise unknown("setting of one mode", shared[0], keys)
    return range(data.shape.modes)
