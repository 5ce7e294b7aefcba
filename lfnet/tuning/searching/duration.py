"""How long a search will take: at first by a few timed steps, and later by its finished trials."""

import math
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from statistics import mean, median
from typing import Any

import numpy as np
from lightning import Callback, LightningModule, Trainer

from lfnet.ensemble.lineup import Lineup
from lfnet.progress import WORTH_SAYING, rough_time
from lfnet.training.datamodule import WATCHED_ORIGINS
from lfnet.tuning.sampler.decoding import decode
from lfnet.tuning.searching.objective import Objective
from lfnet.tuning.searching.space import Params, Space
from lfnet.tuning.searching.tasks import Tasks
from lfnet.tuning.workers.pool import on_one_device

PROBES = 5
WARM_UP, FEWEST_TIMED, MOST_TIMED, TIMED_SECONDS = 2, 3, 50, 0.5  # the first three in steps
VALIDATION_COST = 1 / 3  # of an origin, beside one that is trained on
FEWEST_TRIALS = 3  # that say more than the probes
SAID_EVERY = 600  # seconds


class _Timed(Exception):
    """Ends a training that has been timed."""


class Stopwatch(Callback):
    """Times the first steps, and ends the training with the `seconds` that the whole would take."""

    def __init__(self) -> None:
        self.seconds = math.nan
        self.starts: list[float] = []

    def on_train_batch_start(self, trainer: Trainer, pl_module: LightningModule, *_: Any) -> None:
        self.starts.append(time.perf_counter())
        steps = np.diff(self.starts[WARM_UP:])
        if len(steps) >= MOST_TIMED or (len(steps) >= FEWEST_TIMED and steps.sum() > TIMED_SECONDS):
            data = trainer.datamodule  # type: ignore[attr-defined]
            watched = (
                min(len(data.validation), WATCHED_ORIGINS) / data.batch_size / trainer.num_training_batches
            )
            batches = trainer.estimated_stepping_batches * trainer.accumulate_grad_batches
            self.seconds = float(median(steps) * batches * (1 + VALIDATION_COST * watched))
            raise _Timed


def training_seconds(objective: Objective, params: Params, mode: int | None) -> float:
    """An estimate for one trial. It counts the decomposition only if `params` change that."""
    started, stopwatch = time.perf_counter(), Stopwatch()
    with suppress(_Timed):
        objective.rehearse(params, mode, stopwatch)
        return time.perf_counter() - started  # it was over before it could be timed
    has_own_modes = any(key.startswith("decomp.") for key in params)
    return stopwatch.seconds + has_own_modes * (stopwatch.starts[0] - started)


def spread_over(space: Space, count: int) -> list[Params]:
    """A Latin hypercube: each setting takes a value from each of `count` equal parts of its range."""
    random, middles = np.random.default_rng(0), np.linspace(-1, 1, 2 * count + 1)[1::2]
    columns = {
        key: [decode(float(middle), span) for middle in random.permutation(middles)]
        for key, span in space.distributions.items()
    }
    return [space.values({key: column[row] for key, column in columns.items()}) for row in range(count)]


@dataclass
class Countdown:
    trials: int  # of all studies
    workers: int
    say: Callable[[str], None]
    _said_at: float = field(default=-math.inf, init=False)

    def before(self, done: int, objective: Objective, space: Space, mode: int | None, tasks: Tasks) -> None:
        """Only for trainings that are counted in epochs: on a long file, the first alone may take an hour."""
        job = objective.job
        in_epochs = job.trainer.get("max_epochs") not in (None, -1)
        if not (in_epochs or "trainer.max_epochs" in space.spans) or done >= self.trials:
            return
        if not (Lineup.of(job.model).network and on_one_device(job.trainer)):
            return
        results: list[float | Exception] = []
        for params in spread_over(space, PROBES):
            tasks.start(partial(training_seconds, objective, params, mode), results.append)
        tasks.wait_for_all()
        # A failure is left for the trials to report.
        if seconds := [result for result in results if not isinstance(result, Exception)]:
            self._tell(done, seconds, "a few timed steps")
            self.say("Stop it at any time: the same command resumes. For less, lower search.trials.")

    def after(self, done: int, seconds: Sequence[float]) -> None:
        is_due = len(seconds) >= FEWEST_TRIALS and time.monotonic() > self._said_at + SAID_EVERY
        if is_due and self._left(done, seconds) >= WORTH_SAYING:
            self._tell(done, seconds, f"{len(seconds):,} finished trials")

    def _left(self, done: int, seconds: Sequence[float]) -> float:
        """The seconds to go, including the final training of the best settings."""
        return mean(seconds) * (math.ceil(max(0, self.trials - done) / self.workers) + 1)

    def _tell(self, done: int, seconds: Sequence[float], evidence: str) -> None:
        self._said_at = time.monotonic()
        self.say(
            f"About {rough_time(self._left(done, seconds))} to go: {self.trials - done:,} trials of "
            f"{rough_time(mean(seconds))}, {self.workers} at a time, judging by {evidence}."
        )
