"""Any of lfnet's optimizers as an Optuna sampler."""

import threading
import zlib
from collections.abc import Mapping, Sequence
from typing import Any, cast

import numpy as np
from optuna import Study, Trial
from optuna.distributions import BaseDistribution, distribution_to_json
from optuna.samplers import BaseSampler
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

from lfnet.errors import LfnetError, warn
from lfnet.optimizers import OPTIMIZERS, population_for
from lfnet.tuning.sampler.decoding import Distribution, decode
from lfnet.tuning.sampler.records import (
    Claim,
    Settings,
    read_claim,
    read_settings,
    write_claim,
    write_settings,
)
from lfnet.tuning.sampler.replay import Point, Replay

_CLAIM_ATTEMPTS = 8
_SPARES_BEFORE_WARNING = 20


class MetaheuristicSampler(BaseSampler):
    """An Optuna sampler that runs one of lfnet's optimizers, with one trial for each point that it asks for.

    A failed, pruned or NaN trial counts as the worst value. A study resumes from its stored trials alone.
    The sampler never waits: while the optimizer's whole batch is handed out but unfinished, a new trial is a
    spare, drawn at random and not told to the optimizer. Nor is it told of an enqueued trial. Ask only when
    `ready` to have no spares.

    Args:
        method: An optimizer's name, from `lfnet.optimizers.OPTIMIZERS.names()`.
        population: Its number of members. By default, one that suits `evaluations`.
        seed: The seed of its random numbers. By default a new one, which is kept in the study.
        evaluations: The number of trials that it plans for. A study that goes on longer restarts the
            optimizer with twice as many.
        search_space: The parameters to optimize, each with its Optuna distribution; others are drawn at
            random. By default they are learnt from the first trials.
        options: The optimizer's further arguments.

    Example:
        >>> import optuna
        >>> from lfnet.tuning import MetaheuristicSampler
        >>> study = optuna.create_study(sampler=MetaheuristicSampler("nrbo", seed=0, evaluations=40))
        >>> study.optimize(lambda trial: abs(trial.suggest_int("width", 1, 9) - 7), n_trials=40)
        >>> study.best_params
        {'width': 7}
    """

    def __init__(
        self,
        method: str,
        population: int | None = None,
        seed: int | None = None,
        evaluations: int = 100,
        search_space: Mapping[str, BaseDistribution] | None = None,
        **options: Any,
    ) -> None:
        self._default_population = population_for(method, evaluations)
        size = self._default_population if population is None else population
        OPTIMIZERS.build(method, options, [(-1, 1)], evaluations, size, seed)  # fails before any trial does
        self._evaluations = evaluations
        self._wanted: dict[str, Any] = {
            "method": method,
            "options": options,
            "search_space": None if search_space is None else _describe(search_space),
            **({} if population is None else {"population": population}),
            **({} if seed is None else {"seed": seed}),
        }
        self._points: dict[tuple[str, int], tuple[int, Point]] = {}  # running trial -> seed, point
        self._spares_in_a_row = 0
        self._lock = threading.Lock()
        self._replay: Replay | None = None
        self._replayed_study = ""

    def ready(self, study: Study) -> bool:
        """Tells a loop that runs trials in parallel whether to ask for another, or first tell a running one.

        Args:
            study: The study that uses this sampler.

        Returns:
            Whether `study.ask()` would now give the trial that a serial study gives next, and not a spare.
            It is always true while no trial is running.
        """
        with self._lock:
            trials = _all_trials(study)
            if not trials or any(trial.state == TrialState.WAITING for trial in trials):
                return True
            replay = self._catch_up(study, trials)
            return bool(replay.open_indices()) or not replay.awaited_trials()

    def before_trial(self, study: Study, trial: FrozenTrial) -> None:
        with self._lock:
            claim = read_claim(trial) or Claim(trial.number)
            if trial.params or trial.system_attrs.get("fixed_params"):
                replay = self._catch_up(study, _all_trials(study))
            else:
                replay, claim = self._claim(study, trial, claim.index)
            self._points[study.study_name, trial.number] = replay.settings.seed, claim.point

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> dict[str, BaseDistribution]:
        # Coordinates are decoded one by one, so a range may depend on the parameters before it.
        return {}

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        return {}

    def sample_independent(
        self, study: Study, trial: FrozenTrial, param_name: str, param_distribution: BaseDistribution
    ) -> Any:
        if (study.study_name, trial.number) not in self._points:
            self.before_trial(study, trial)
        seed, point = self._points[study.study_name, trial.number]
        coordinate = point.get(param_name)
        if coordinate is None:
            # Seeded by trial and name, so that the draw is the same in any process and any order.
            rng = np.random.default_rng([seed, trial.number, zlib.crc32(param_name.encode())])
            coordinate = rng.uniform(-1, 1)
        return decode(coordinate, cast(Distribution, param_distribution))

    def after_trial(
        self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None
    ) -> None:
        self._points.pop((study.study_name, trial.number), None)

    def __getstate__(self) -> dict[str, Any]:
        """Locks and generators cannot be copied; the copy replays the study."""
        return {**vars(self), "_lock": None, "_replay": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.Lock())

    def _claim(self, study: Study, trial: FrozenTrial, index: int | None) -> tuple[Replay, Claim]:
        """Storages offer no lock, so write a claim, then look for a rival's. Of two, one sees the other."""
        replay = self._replay
        # Since every claim is checked, the first may rest on the last trial's view, which saves a query.
        if replay is None or index is not None or not replay.open_indices():
            replay = self._catch_up(study, _all_trials(study))
        for attempt in range(_CLAIM_ATTEMPTS):
            free = replay.open_indices(trial.number)
            if not free:
                break
            if attempt or index is None or index not in free:
                index = free[trial.number % len(free) if attempt > 1 else 0]  # rivals spread out
            claim = Claim(trial.number, index, replay.batch[index])
            write_claim(study, trial, claim)
            replay = self._catch_up(study, _all_trials(study))
            if index in replay.open_indices(trial.number) and replay.batch[index] == claim.point:
                self._spares_in_a_row = 0
                return replay, claim
        spare = Claim(trial.number)
        write_claim(study, trial, spare)
        self._count_spare([number for number in replay.awaited_trials() if number != trial.number])
        return replay, spare

    def _count_spare(self, awaited: list[int]) -> None:
        self._spares_in_a_row += bool(awaited)
        if awaited and self._spares_in_a_row == _SPARES_BEFORE_WARNING:
            warn(
                f"{_SPARES_BEFORE_WARNING} trials in a row were drawn at random while the optimizer waits "
                f"for trial {awaited[0]}. If its process is gone, run it again with "
                f"lfnet.tuning.reopen_running, or call study.tell({awaited[0]}, state=TrialState.FAIL)."
            )

    def _catch_up(self, study: Study, trials: list[FrozenTrial]) -> Replay:
        began = next((trial.datetime_start for trial in trials if trial.datetime_start), None)
        identity = f"{study.study_name} {began}"
        if self._replay is None or self._replayed_study != identity:
            if len(study.directions) > 1:
                raise LfnetError("MetaheuristicSampler takes one objective. Give the study one direction.")
            # Workers that start together must come to the same seed without talking to each other.
            settings = self._settings(study, fresh_seed=zlib.crc32(identity.encode()))
            self._replay = Replay(settings, study.direction == StudyDirection.MAXIMIZE)
            self._replayed_study = identity
        self._replay.catch_up(trials)
        return self._replay

    def _settings(self, study: Study, fresh_seed: int) -> Settings:
        stored = read_settings(study)
        if stored is None:
            defaults = {"population": self._default_population, "seed": fresh_seed}
            settings = Settings(evaluations=self._evaluations, **{**defaults, **self._wanted})
            write_settings(study, settings)
            return settings
        for name, wanted in self._wanted.items():
            if getattr(stored, name) != wanted:
                raise LfnetError(
                    f"The study began with {name}={getattr(stored, name)!r}, not {wanted!r}. "
                    "Resume it with the same sampler settings, or start a new study."
                )
        if stored.evaluations != self._evaluations:
            warn(
                f"The study keeps the budget it began with, {stored.evaluations} evaluations, and restarts "
                f"the optimizer after that. Start a new study for one search of {self._evaluations}."
            )
        return stored


def reopen_running(study: Study) -> list[Trial]:
    """Takes up the trials that a killed process left unfinished, to be run again and told as usual.

    Args:
        study: A study on which no other process works, since a live trial looks like an interrupted one.

    Returns:
        Its running trials as `study.ask()` gave them, with their numbers, parameters and places in the search.

    Example:
        >>> import optuna
        >>> from lfnet.tuning import reopen_running
        >>> study = optuna.create_study()
        >>> rate = study.ask().suggest_float("rate", 0, 1)  # and never told
        >>> [(trial.number, trial.suggest_float("rate", 0, 1) == rate) for trial in reopen_running(study)]
        [(0, True)]
    """
    running = study.get_trials(deepcopy=False, states=[TrialState.RUNNING])
    return [Trial(study, trial._trial_id) for trial in running]


def _all_trials(study: Study) -> list[FrozenTrial]:
    # Not study.get_trials: under a Hyperband pruner it shows one bracket only.
    return study._storage.get_all_trials(study._study_id, deepcopy=False)


def _describe(search_space: Mapping[str, BaseDistribution]) -> list[list[str]]:
    if not isinstance(search_space, Mapping):
        raise LfnetError(f"search_space must map names to Optuna distributions, not be {search_space!r}.")
    for name, distribution in search_space.items():
        if not isinstance(distribution, Distribution):
            raise LfnetError(
                f"search_space[{name!r}] must be one of Optuna's FloatDistribution, IntDistribution and "
                f"CategoricalDistribution, not {distribution!r}."
            )
    return [[name, distribution_to_json(span)] for name, span in search_space.items() if not span.single()]
