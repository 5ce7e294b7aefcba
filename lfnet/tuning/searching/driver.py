"""The search loop: asks studies for trials, hands them to workers, and tells them the outcomes."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from optuna import Study, Trial
from optuna.samplers import TPESampler
from optuna.trial import FrozenTrial, TrialState

from lfnet.tuning.sampler.metaheuristic import MetaheuristicSampler, reopen_running
from lfnet.tuning.searching.cost import longest
from lfnet.tuning.searching.objective import Objective, Outcome
from lfnet.tuning.searching.options import TPE, SearchOptions
from lfnet.tuning.searching.pruning import median_limits
from lfnet.tuning.searching.retries import (
    DEVICE,
    add_retry,
    current_trials,
    device_state,
    due_again,
    shown_number,
)
from lfnet.tuning.searching.space import Space
from lfnet.tuning.searching.tasks import Tasks
from lfnet.tuning.searching.untuned import Untuned

MOST_STARTUP_TRIALS = 10  # TPE's random ones

Open = Trial | FrozenTrial  # a trial that is running, or one that failed on the device and is tried again


@dataclass
class Driver:
    """Only this process writes to the study, and the trials do not depend on the order in which they end."""

    study: Study
    mode: int | None
    objective: Objective
    space: Space
    options: SearchOptions
    on_finished: Callable[[FrozenTrial], None]
    _open: dict[int, dict[int, Open]] = field(default_factory=dict)  # by number: a trial and its repeats
    _waiting: list[int] = field(default_factory=list)  # those of them that no worker has yet
    _coming: Iterator[Open | None] | None = None
    _has_asked_all: bool = False

    def has_work(self) -> bool:
        trials = self._trials()
        finished = sum(trial.state.is_finished() for trial in trials)
        return finished < max(self.options.trials, len(trials)) or bool(due_again(trials))

    @property
    def has_started_all(self) -> bool:
        return self._has_asked_all and not self._waiting

    @property
    def is_done(self) -> bool:
        return self._has_asked_all and not self._open

    def fill(self, tasks: Tasks) -> None:
        """Starts as many trials as there is room for."""
        size = tasks.workers.size
        if not tasks.has_room:
            return
        while tasks.has_room and (self._waiting or self._ask(size)):
            if self._waiting:
                self._start(tasks)
        # Now that the workers are busy, ask for the rest of the batch. TPE must ask a whole round before it is
        # told any of it, and `_start` can pick the longest trial only among those that have been asked.
        while size > 1 and self._ask(size):
            pass

    def _ask(self, size: int) -> bool:
        """Whether there was another trial."""
        self._coming = self._coming or self._asked(size)
        if (trial := next(self._coming, None)) is not None:
            self._take(trial)
        return trial is not None

    def _asked(self, size: int) -> Iterator[Open | None]:
        """Unfinished trials, then new ones. None: the next depends on a trial that is still training."""
        options, seed = self.options, self.objective.job.seed + (self.mode or 0)
        sampler = None
        if options.method != TPE:
            sampler = self.study.sampler = MetaheuristicSampler(
                options.method,
                options.population,
                seed,
                options.trials,
                self.space.distributions,
                **options.options,
            )
        yield from due_again(self._trials())
        reopened = reopen_running(self.study)
        while reopened or len(self._trials()) < options.trials:
            number = shown_number(self.study, reopened[0].number) if reopened else len(self._trials())
            if sampler is None:
                self.study.sampler = self._tpe(seed, number)
            if reopened:
                yield reopened.pop(0)
                continue
            is_ready = sampler.ready(self.study) if sampler else self._is_round_open(number, size)
            yield self.study.ask() if is_ready else None
        self._has_asked_all = True

    def _is_round_open(self, number: int, size: int) -> bool:
        """TPE asks in rounds of one trial a worker. A round begins once the one before has been told."""
        return number % size != 0 or not self._open

    def _tpe(self, seed: int, number: int) -> TPESampler:
        """Seeded for each trial, since its random state would not survive an interruption."""
        trial_seed = int(np.random.SeedSequence([seed, number]).generate_state(1)[0])
        startup = min(MOST_STARTUP_TRIALS, max(2, self.options.trials // 3))
        return TPESampler(seed=trial_seed, n_startup_trials=startup, constant_liar=True)

    def _take(self, trial: Open) -> None:
        number = trial.number
        if isinstance(trial, Trial):
            self.space.suggest(trial)
            number = shown_number(self.study, number)
        stored = trial.params
        first = next(other for other in self._trials() if other.params == stored)
        if first.number == number:
            self._open[number] = {number: trial}
            self._waiting.append(number)
        elif first.number in self._open:
            self._open[first.number][number] = trial
        else:
            self._tell(number, trial, first.state, first.value, _as_repeat(first.number, first.user_attrs))

    def _start(self, tasks: Tasks) -> None:
        trials = self._trials()
        number = self._waiting.pop(longest([trials[n].params for n in self._waiting], trials, self.space))
        curves = [t.user_attrs.get("curve", []) for t in trials if t.state == TrialState.COMPLETE]
        limits = median_limits(curves) if self.options.prune else {}
        params = self.space.values(trials[number].params)
        tasks.start(partial(self.objective, params, self.mode, limits), partial(self._finish, number))

    def _finish(self, first: int, outcome: Outcome | Exception) -> None:
        trials = self._open.pop(first)
        attributes: dict[str, Any]
        if isinstance(outcome, Outcome):
            value, attributes = outcome.value, {"curve": outcome.curve, "seconds": round(outcome.seconds, 2)}
            state = TrialState.PRUNED if value is None else TrialState.COMPLETE
        else:
            value, attributes, state = None, {"note": str(outcome)}, TrialState.FAIL
            if device := device_state(outcome, trials[first].user_attrs.get(DEVICE)):
                attributes = {DEVICE: device, "note": f"device failure: {outcome}"}
        for number, trial in trials.items():
            self._tell(
                number, trial, state, value, attributes if number == first else _as_repeat(first, attributes)
            )

    def _tell(
        self, number: int, trial: Open, state: TrialState, value: float | None, attributes: dict[str, Any]
    ) -> None:
        if isinstance(trial, Trial):
            for name, attribute in attributes.items():
                trial.set_user_attr(name, attribute)
            self.study.tell(trial, value, state)
        else:
            add_retry(self.study, trial, state, value, attributes)
        self.on_finished(self._trials()[number])

    def _trials(self) -> list[FrozenTrial]:
        return current_trials(self.study)


def run_trials(drivers: Sequence[Driver], tasks: Tasks, untuned: Untuned | None = None) -> None:
    """A study takes the workers that those before it leave idle.

    The untuned training may still be going at the end. Several workers get it last: in the middle it would put a
    generation out of step, and at the end there is a worker to spare, beside the last trials or the best run.
    """
    if untuned and tasks.workers.size == 1:
        untuned.start(tasks)
    while True:
        for driver in drivers:
            driver.fill(tasks)
        if untuned and all(driver.has_started_all for driver in drivers):
            untuned.start(tasks)
        if all(driver.is_done for driver in drivers):
            return
        tasks.wait_for_one()


def _as_repeat(first: int, attributes: dict[str, Any]) -> dict[str, Any]:
    return {"note": f"repeats trial {first}"} | ({DEVICE: attributes[DEVICE]} if DEVICE in attributes else {})
