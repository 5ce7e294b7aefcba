"""Trials that failed on the device, and their later tries.

Optuna never changes a finished trial, and an optimizer's replay rests on that. So a later try is a trial of its
own in the study, which takes the place and the number of the first in all that lfnet shows.
"""

import copy
import re
from collections.abc import Mapping, Sequence
from typing import Any

from optuna import Study
from optuna.trial import FrozenTrial, TrialState, create_trial

from lfnet.devices import device_failure
from lfnet.errors import DeviceError
from lfnet.tuning.workers.failures import LostGpuError

RETRY_OF, DEVICE = "retry_of", "device"  # a trial's attributes
FAILED, LOST, GIVEN_UP = "failed", "lost", "given up"  # the values of the latter
# The notes of releases that did not tell a device's failure from a trial's.
EARLIER_NOTES = re.compile(r"(OutOf)?MemoryError:|It killed its worker")


def device_state(outcome: object, before: str | None) -> str | None:
    """A training that loses this process its GPU twice is given up, or it would stop every resumption."""
    if isinstance(outcome, LostGpuError):
        return GIVEN_UP if before == LOST else LOST
    return FAILED if isinstance(outcome, DeviceError) else None


def current_trials(study: Study) -> list[FrozenTrial]:
    """The latest try of each, numbered without gaps."""
    latest = {t.user_attrs.get(RETRY_OF, t.number): copy.copy(t) for t in study.get_trials(deepcopy=False)}
    for number, trial in enumerate(latest.values()):
        trial.number = number
    return list(latest.values())


def shown_number(study: Study, stored_number: int) -> int:
    """The number that `current_trials` gives a first try. The study's own numbers count the retries too."""
    return _first_tries(study).index(stored_number)


def due_again(trials: Sequence[FrozenTrial]) -> list[FrozenTrial]:
    """The trials that failed on the device. Repeats are found by their settings: old studies do not mark them."""
    failed = [trial for trial in trials if trial.state == TrialState.FAIL]
    settings = [trial.params for trial in failed if _failed_on_device(trial.user_attrs)]
    return [trial for trial in failed if trial.params in settings]


def has_nothing_to_keep(study: Study) -> bool:
    """No trial got past the device, so the optimizer has moved on without a single value."""
    finished = [trial for trial in current_trials(study) if trial.state.is_finished()]
    could_stop_it_again = any(trial.user_attrs.get(DEVICE) == LOST for trial in finished)
    return 0 < len(finished) == len(due_again(finished)) and not could_stop_it_again


def add_retry(
    study: Study, of: FrozenTrial, state: TrialState, value: float | None, attributes: Mapping[str, Any]
) -> None:
    """`of` is one of the `current_trials`. It is stored whole or not at all, so no interruption can leave half."""
    user_attrs = {**attributes, RETRY_OF: _first_tries(study)[of.number]}
    study.add_trial(
        create_trial(
            state=state, value=value, params=of.params, distributions=of.distributions, user_attrs=user_attrs
        )
    )


def _first_tries(study: Study) -> list[int]:
    return [trial.number for trial in study.get_trials(deepcopy=False) if RETRY_OF not in trial.user_attrs]


def _failed_on_device(attributes: Mapping[str, Any]) -> bool:
    if DEVICE in attributes:
        return attributes[DEVICE] != GIVEN_UP
    note = attributes.get("note", "")
    is_torchs = note.startswith(("RuntimeError:", "AcceleratorError:"))
    return bool(EARLIER_NOTES.match(note) or (is_torchs and device_failure(RuntimeError(note))))
