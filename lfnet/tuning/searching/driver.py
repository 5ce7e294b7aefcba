"""The search loop: asks a study for trials, hands them to workers, and tells it their outcomes."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from optuna import Study, Trial
from optuna.samplers import TPESampler
from optuna.trial import FrozenTrial, TrialState

from lfnet.tuning.sampler.metaheuristic import MetaheuristicSampler, reopen_running
from lfnet.tuning.searching.objective import Objective, Outcome
from lfnet.tuning.searching.options import TPE, SearchOptions
from lfnet.tuning.searching.pruning import median_limits
from lfnet.tuning.searching.space import Space
from lfnet.tuning.workers.pool import Workers

UNTUNED = "untuned"  # a study's attribute, and the ticket below
UNTUNED_TICKET = -1
MOST_STARTUP_TRIALS = 10  # TPE's random ones


@dataclass
class Driver:
    """Only this process writes to the study, and the trials do not depend on the order in which they end."""

    study: Study
    mode: int | None
    objective: Objective
    space: Space
    options: SearchOptions
    on_finished: Callable[[FrozenTrial], None]
    _training: dict[int, list[Trial]] = field(default_factory=dict)  # ticket -> a trial and its repeats

    def has_work(self) -> bool:
        finished = sum(trial.state.is_finished() for trial in self._trials())
        return self._lacks_untuned() or finished < max(self.options.trials, len(self._trials()))

    def run(self, workers: Workers) -> None:
        if self._lacks_untuned():
            self._training[UNTUNED_TICKET] = []
            workers.submit(UNTUNED_TICKET, partial(self.objective, {}, None, {}))
        asked = self._asked(workers.size)
        while True:
            while self._has_room(workers.size) and (trial := next(asked, None)):
                self._start(trial, workers)
            if not self._training:
                return
            self._finish(*workers.finished())

    def _has_room(self, size: int) -> bool:
        # TPE's rounds are asked whole, before any of them is told.
        return self.options.method == TPE or len(self._training) < size

    def _asked(self, size: int) -> Iterator[Trial | None]:
        """The interrupted trials, then new ones. None: the next depends on a trial that is still training."""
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
        reopened = reopen_running(self.study)
        while reopened or len(self._trials()) < options.trials:
            number = reopened[0].number if reopened else len(self._trials())
            if sampler is None:
                self.study.sampler = self._tpe(seed, number)
            if reopened:
                yield reopened.pop(0)
                continue
            is_ready = sampler.ready(self.study) if sampler else self._is_round_open(number, size)
            yield self.study.ask() if is_ready else None

    def _is_round_open(self, number: int, size: int) -> bool:
        """TPE asks in rounds of one trial a worker. A round begins once the one before has been told."""
        return number % size != 0 or not any(self._training.values())

    def _tpe(self, seed: int, number: int) -> TPESampler:
        """Seeded for each trial, since its random state would not survive an interruption."""
        trial_seed = int(np.random.SeedSequence([seed, number]).generate_state(1)[0])
        startup = min(MOST_STARTUP_TRIALS, max(2, self.options.trials // 3))
        return TPESampler(seed=trial_seed, n_startup_trials=startup, constant_liar=True)

    def _start(self, trial: Trial, workers: Workers) -> None:
        params = self.space.suggest(trial)
        trials, stored = self._trials(), trial.params
        first = next(other for other in trials if other.params == stored)
        if first.number != trial.number:
            trial.set_user_attr("note", f"repeats trial {first.number}")
            if first.state.is_finished():
                self._tell(trial, first.state, first.value)
            else:
                self._training[first.number].append(trial)
            return
        curves = [t.user_attrs.get("curve", []) for t in trials if t.state == TrialState.COMPLETE]
        limits = median_limits(curves) if self.options.prune else {}
        self._training[trial.number] = [trial]
        workers.submit(trial.number, partial(self.objective, params, self.mode, limits))

    def _finish(self, ticket: int, outcome: Outcome | Exception) -> None:
        trials = self._training.pop(ticket)
        value = outcome.value if isinstance(outcome, Outcome) else None
        if ticket == UNTUNED_TICKET:
            self.study.set_user_attr(UNTUNED, value)
            return
        if isinstance(outcome, Outcome):
            state = TrialState.PRUNED if value is None else TrialState.COMPLETE
            trials[0].set_user_attr("curve", outcome.curve)
            trials[0].set_user_attr("seconds", round(outcome.seconds, 2))
        else:
            state = TrialState.FAIL
            trials[0].set_user_attr("note", str(outcome))
        for trial in trials:
            self._tell(trial, state, value)

    def _tell(self, trial: Trial, state: TrialState, value: float | None) -> None:
        self.on_finished(self.study.tell(trial, value, state))

    def _lacks_untuned(self) -> bool:
        return not self.mode and UNTUNED not in self.study.user_attrs

    def _trials(self) -> list[FrozenTrial]:
        return self.study.get_trials(deepcopy=False)
