"""One trial: train with some settings changed, and score on the validation span."""

import copy
import math
import threading
import time
import uuid
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Any, Self

import numpy as np
from lightning import Callback

from lfnet.data.series import by_series, step_of
from lfnet.data.splits import split_frame
from lfnet.data.task import Task
from lfnet.ensemble.ensemble import Ensemble
from lfnet.ensemble.lineup import Lineup
from lfnet.errors import LfnetError
from lfnet.evaluation.metrics import validation_scores
from lfnet.job import Job, Source
from lfnet.members.pretrained import context_of
from lfnet.models.settings import ModelSettings
from lfnet.progress import hide_progress
from lfnet.storage.run_folder import config_text
from lfnet.training import IMFDataModule
from lfnet.training.fit import trained
from lfnet.tuning.searching.pruning import LossWatch, Pruned
from lfnet.tuning.searching.reuse import Reuse, forget_members
from lfnet.tuning.searching.space import Params, changed

# Torch's random state belongs to the process, and someone else's worker may have several threads.
_one_trial = threading.Lock()
_last_data: dict[str, IMFDataModule] = {}  # it holds the cache of modes


@dataclass(frozen=True)
class Outcome:
    value: float | None  # None: pruned
    curve: list[float]  # the validation loss after each epoch
    seconds: float


def tuned(job: Job, params: Params) -> Job:
    return replace(job, **changed(job.config(), params))


def for_mode(job: Job, params: Params, mode: int | None) -> Params:
    """Moves `model.lr` and the like to `model.per_mode.<mode>.lr`."""
    if mode is None:
        return params
    model = job.config()["model"]
    of_mode = ModelSettings.parse(model).per_mode.get(str(mode), {})
    settings = changed({"model": {**model, **of_mode}}, params).get("model", {})
    names = [key.split(".")[1] for key in params]
    return {f"model.per_mode.{mode}.{name}": settings[name] for name in names}


@dataclass(frozen=True)
class Objective:
    """All that a worker needs. Under the causal protocol its data ends where the test span begins."""

    job: Job
    source: Source
    spans: dict[str, Any]
    measure: str
    histories: Sequence[int] = ()  # the rows that trials may read before an origin
    token: str = field(default_factory=lambda: uuid.uuid4().hex)

    @classmethod
    def of(cls, job: Job, source: Source, measure: str) -> Self:
        if job.protocol == "paper":
            return cls(job, source, job.spans(), measure)
        task = Task.resolve(job.config()["task"], step_of(by_series(source.frame)))
        split = split_frame(source.frame, task, task.week, **job.spans())
        if split.test == split.end:
            raise LfnetError("data.split leaves no test span for the best model. Give it a share.")
        frame = source.frame[source.frame.index < split.test - task.gap * task.step]
        end = frame.index[frame["load"].notna()].max() + task.step
        training_steps = math.ceil((split.validation - split.start) / task.step)
        training = training_steps / ((end - split.start) // task.step)
        if training >= 1:
            raise LfnetError("The validation span holds no measured load. Move data.split.")
        return cls(job, replace(source, frame=frame), {"split": [training, 1 - training, 0]}, measure)

    def __call__(self, params: Params, mode: int | None, limits: dict[int, float]) -> Outcome:
        with _one_trial, hide_progress():
            started, watch, value = time.perf_counter(), LossWatch(limits), None
            job = tuned(self.job, for_mode(self.job, params, mode) | {"model.update": 0})
            with suppress(Pruned):
                value = self._score(job, mode, watch)
            return Outcome(value, watch.curve, time.perf_counter() - started)

    def rehearse(self, params: Params, mode: int | None, callback: Callback) -> None:
        """Trains a trial's network alone, with that callback in place of the user's."""
        with _one_trial, hide_progress():
            job = tuned(self.job, for_mode(self.job, params, mode))
            settings = ModelSettings.parse(job.config()["model"])
            trained(self.datamodule(job), settings, {**job.trainer, "callbacks": [callback]}, None, mode)

    def datamodule(self, job: Job) -> IMFDataModule:
        config = job.config()
        lineup = Lineup.of(job.model)
        task = Task.resolve(config["task"], step_of(by_series(self.source.frame)))
        # The data depends on the model only through these, so trials that agree on them share it.
        model = [lineup.settings.head, lineup.history(task), context_of(lineup.members)]
        key = self.token + config_text({**config, "model": model, "trainer": None})
        if key not in _last_data:
            _last_data.clear()
            _last_data[key] = job.forecaster(self.source, False).datamodule(self.source.frame, **self.spans)
        data = copy.copy(_last_data[key])
        data.batch_size = lineup.settings.batch_size
        # A gap can rule an origin out for one length of history only. No trial is scored there.
        usable = (
            data.dataset.timeline.scheduled_origins(history, data.split.validation, data.fit_end)
            for history in self.histories
        )
        data.validation = reduce(np.intersect1d, usable, data.validation)
        if not len(data.validation):
            raise LfnetError("No validation forecast suits every window. Narrow the range of task.window.")
        return data

    def _score(self, job: Job, mode: int | None, watch: LossWatch) -> float:
        data, config = self.datamodule(job), job.config()
        callbacks = [*copy.deepcopy(job.trainer.get("callbacks", [])), watch]
        trainer = {**job.trainer, "callbacks": callbacks}
        if mode is None:
            fitted = Ensemble.fit(
                data, Lineup.of(job.model), trainer, fitted=Reuse(self.token, config, watch)
            )
            value = validation_scores(fitted)["forecast"][self.measure]
        else:
            value = trained(data, ModelSettings.parse(config["model"]), trainer, None, mode).best["loss"]
        if value is None or not math.isfinite(value):
            raise LfnetError(f"The validation score is {value}. Narrow the search space.")
        return value


def forget_data() -> None:
    forget_members()
    _last_data.clear()
