"""Rebuilds an optimizer's state from a study's trials, so that nothing else has to be saved."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from optuna.trial import FrozenTrial, TrialState

from lfnet.errors import warn
from lfnet.optimizers import OPTIMIZERS, Optimizer
from lfnet.tuning.sampler.records import Claim, Settings, read_claim

Point = dict[str, float]


class Replay:
    """The optimizer's points are numbered from 0, across restarts. A finished trial gives one its value.

    Only finished trials, which never change, move the state on, so all processes pass through the
    same states whenever they happen to look.
    """

    def __init__(self, settings: Settings, maximize: bool) -> None:
        self.settings = settings
        self.batch: dict[int, Point] = {}
        self._sign = -1.0 if maximize else 1.0
        self._read: set[int] = set()
        self._scored: dict[int, tuple[FrozenTrial, Claim]] = {}
        self._running: dict[int, int | None] = {}  # trial number -> the index it claims
        self._optimizer: Optimizer | None = None
        self._names: list[str] = []
        self._seen_names: set[str] = set()
        self._budget = settings.evaluations
        self._starts = 0
        self._told = 0
        self._has_diverged = False
        if settings.search_space:
            self._seen_names = {name for name, _ in settings.search_space}
            self._start()

    def catch_up(self, trials: Sequence[FrozenTrial]) -> None:
        self._running = {}
        for trial in trials:
            if trial.number not in self._read:
                self._take_in(trial)
        if self._optimizer is None and self.settings.search_space is None:
            self._discover_space(trials)
        while self._optimizer and all(index in self._scored for index in self.batch):
            self._advance(self._optimizer)

    def open_indices(self, for_trial: int | None = None) -> list[int]:
        """The points of the current batch that no other trial has."""
        taken = {index for number, index in self._running.items() if number != for_trial}
        return [index for index in self.batch if index not in taken and index not in self._scored]

    def awaited_trials(self) -> list[int]:
        """The running trials that must finish before the next batch can be made."""
        if not self.batch and self.settings.search_space is None:
            return list(self._running)[:1]
        return [number for number, index in self._running.items() if index in self.batch]

    def _take_in(self, trial: FrozenTrial) -> None:
        claim = read_claim(trial)
        if claim and claim.trial != trial.number:
            claim = None  # Optuna copies attributes into the retry of a failed trial
        if trial.state == TrialState.RUNNING:
            self._running[trial.number] = claim.index if claim else None
        elif trial.state.is_finished():
            self._read.add(trial.number)
            # Without parameters it never tried its point, and may have died with its claim unconfirmed.
            if claim and claim.index is not None and trial.params:
                self._scored[claim.index] = trial, claim

    def _discover_space(self, trials: Sequence[FrozenTrial]) -> None:
        """From the lowest-numbered trial that has one, not the first to finish, on which readers differ."""
        for trial in trials:
            if not trial.state.is_finished():
                return
            self._note_names([trial])
            if self._seen_names and trial.state != TrialState.FAIL:
                self._start()
                return

    def _note_names(self, trials: Iterable[FrozenTrial]) -> None:
        if self.settings.search_space is None:
            for trial in trials:
                self._seen_names.update(
                    name for name, span in trial.distributions.items() if not span.single()
                )

    def _start(self) -> None:
        settings = self.settings
        given = [name for name, _ in settings.search_space or []]
        self._names = given or sorted(self._seen_names)
        # The first run has the user's own seed. The stride keeps restarts apart from users' next seeds.
        seed = settings.seed + self._starts * 2**32
        box = [(-1.0, 1.0)] * len(self._names)
        self._optimizer = OPTIMIZERS.build(
            settings.method, settings.options, box, self._budget, settings.population, seed
        )
        self._starts += 1
        self._ask(self._optimizer)

    def _ask(self, optimizer: Optimizer) -> None:
        points = (dict(zip(self._names, row, strict=True)) for row in optimizer.ask().tolist())
        self.batch = dict(enumerate(points, self._told))

    def _advance(self, optimizer: Optimizer) -> None:
        trials, claims = zip(*(self._scored[index] for index in self.batch), strict=True)
        self._check_points(claims)
        self._note_names(trials)
        was_first_batch = optimizer.used == 0
        optimizer.tell([self._value(trial) for trial in trials])
        self._told += len(trials)
        if optimizer.done:
            self._budget *= 2
        # A conditional space shows its branches in the scattered first batch, when little is lost.
        if optimizer.done or (was_first_batch and len(self._seen_names) > len(self._names)):
            self._start()
        else:
            self._ask(optimizer)

    def _value(self, trial: FrozenTrial) -> float:
        is_scored = trial.state == TrialState.COMPLETE
        return self._sign * trial.value if is_scored and trial.value is not None else math.inf

    def _check_points(self, claims: Sequence[Claim]) -> None:
        stored = [[claim.point.get(name, math.nan) for name in self._names] for claim in claims]
        replayed = [list(point.values()) for point in self.batch.values()]
        if not self._has_diverged and not np.allclose(stored, replayed, atol=1e-6):
            self._has_diverged = True
            warn(
                f"Replaying the study does not give trial {claims[0].trial}'s batch again, so the search "
                "goes on from a different state. Use the versions of lfnet and numpy that began the study."
            )
