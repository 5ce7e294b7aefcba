"""The score of the settings as they were given, which a study keeps beside its trials."""

from dataclasses import dataclass
from functools import partial

from optuna import Study

from lfnet.tuning.searching.objective import Objective, Outcome
from lfnet.tuning.searching.retries import FAILED, LOST, device_state
from lfnet.tuning.searching.tasks import Tasks

UNTUNED, UNTUNED_DEVICE = "untuned", "untuned_device"  # the study's attributes


@dataclass
class Untuned:
    study: Study
    objective: Objective
    _is_started: bool = False

    @property
    def value(self) -> float | None:
        return self.study.user_attrs.get(UNTUNED)

    @property
    def is_due(self) -> bool:
        stored = self.study.user_attrs
        return UNTUNED not in stored or (self.value is None and stored.get(UNTUNED_DEVICE) in (FAILED, LOST))

    def start(self, tasks: Tasks) -> None:
        """Once, and only if it is due."""
        if not self._is_started and self.is_due:
            tasks.start(partial(self.objective, {}, None, {}), self._finish)
        self._is_started = True

    def _finish(self, outcome: Outcome | Exception) -> None:
        before = self.study.user_attrs.get(UNTUNED_DEVICE)
        if (state := device_state(outcome, before)) != before:
            self.study.set_user_attr(UNTUNED_DEVICE, state)
        self.study.set_user_attr(UNTUNED, outcome.value if isinstance(outcome, Outcome) else None)
