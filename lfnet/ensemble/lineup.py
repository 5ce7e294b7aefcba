"""Who is in an ensemble: from the config's `model` group to members that are not fitted yet."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

from lfnet.data.task import Task
from lfnet.errors import LfnetError, unknown, warn
from lfnet.members.base import MEMBERS, Member
from lfnet.members.network import NetworkMember
from lfnet.members.pretrained import context_of, trained_here
from lfnet.models.settings import ModelSettings
from lfnet.optimizers import OPTIMIZERS
from lfnet.presets import Choice, preset, preset_names
from lfnet.registry import defaults_of

NETWORK = NetworkMember.name
BLENDED_BY_DEFAULT = ("ridge", "kernel")
BLENDED_TO_ADAPT = ("quick",)
UNTUNED = (None, False, "none")
BASELINE = "ridge"  # is fitted and scored even where it is not blended
DAYS_TO_CATCH_UP = 250  # of training, from which on a pretrained member begins as one among equals
STORED_AS_NETWORK = ("lightgbm", "svr")  # as `model=NAME`: programs read their scores under that key


@dataclass(frozen=True)
class Lineup:
    members: dict[str, Member]  # by their key in the weights and the scores; a network comes first
    blended: list[str]
    settings: ModelSettings

    @classmethod
    def of(cls, model: Choice) -> Self:
        settings = ModelSettings.parse(preset("model", model))
        if settings.tune not in UNTUNED and not OPTIMIZERS.find(str(settings.tune)):
            raise unknown("model.tune optimizer", str(settings.tune), ["none", *OPTIMIZERS.names()])
        is_network = not MEMBERS.find(settings.name)
        lead = NETWORK if is_network else settings.name
        choices = settings.members
        if choices is None:
            others = (*BLENDED_BY_DEFAULT, *(BLENDED_TO_ADAPT if settings.adapt else ()))
            choices = list(dict.fromkeys([lead, *(others if settings.blend else ())]))
        elif isinstance(choices, str) or not isinstance(choices, Sequence) or not choices:
            raise LfnetError("model.members is a list of one or more members, as in [network,ridge,kernel].")
        members: dict[str, Member] = {}
        for member in sorted((_built(c, settings, lead) for c in choices), key=lambda m: m.name != NETWORK):
            key = NETWORK if settings.members is None and member.name in STORED_AS_NETWORK else member.name
            if members.setdefault(key, member) is not member:
                raise LfnetError(f"model.members has {key} twice. Name each member once.")
        if settings.ensemble and not any(member.name == NETWORK for member in members.values()):
            raise LfnetError(
                f"{', '.join(m.name for m in members.values())}: no network takes model.ensemble."
            )
        if settings.name != preset("model", {})["name"] and lead not in [m.name for m in members.values()]:
            raise LfnetError(f"model={settings.name} would not be used. Add {lead} to model.members.")
        baseline = {} if BASELINE in members else {BASELINE: _built(BASELINE, settings, lead)}
        return cls(members | baseline, list(members), settings)

    @property
    def network(self) -> NetworkMember | None:
        return next((member for member in self.members.values() if isinstance(member, NetworkMember)), None)

    @property
    def tuner(self) -> tuple[str, int] | None:
        method = self.settings.tune
        return None if method in UNTUNED else (str(method), self.settings.tune_evaluations)

    def history(self, task: Task) -> int:
        return math.ceil(max(member.history(task) for member in self.members.values()))

    def suited_to(self, task: Task) -> Self:
        members = {key: member for key, member in self.members.items() if member.suits(task)}
        blended = [key for key in self.blended if key in members]
        left_out = " and ".join(key for key in self.blended if key not in members)
        if not blended:
            raise LfnetError(
                f"{left_out} cannot forecast this task ({task.describe()}). Choose another member."
            )
        if left_out and self.settings.members is not None:
            warn(f"The blend leaves out {left_out}, which cannot forecast this task.")
        return type(self)(members, blended, self.settings)

    def head_start(self, days: float) -> float:
        """The factor on a pretrained member's prior weight, where the others have so many `days` to learn from."""
        return max(1.0, DAYS_TO_CATCH_UP / days) if context_of(self.members) else 1.0

    def prior_weights(self, examples: int, head_start: float = 1.0) -> dict[str, float]:
        blended = {key: self.members[key] for key in self.blended}
        priors = {
            key: m.prior_weight * (0.5 if examples < m.needs_examples else 1) for key, m in blended.items()
        }
        priors |= {key: head_start * priors[key] for key in priors if key not in trained_here(blended)}
        # Without model.members, the stored weights have always named the baseline.
        return priors | ({BASELINE: priors.get(BASELINE, 0.0)} if self.settings.members is None else {})


def _built(choice: Any, settings: ModelSettings, lead: str) -> Member:
    """The member that `model=` names takes that group's keys. Any other takes its own preset."""
    name = choice.get("name") if isinstance(choice, Mapping) else choice
    if not isinstance(name, str):
        raise LfnetError(f"model.members takes names, or as in {{name:lightgbm,trees:300}}, not {choice!r}.")
    if name == NETWORK:
        if lead != NETWORK:
            raise LfnetError(f"model={lead} is no network. Use model=lstm 'model.members=[network,{lead}]'.")
        if choice != NETWORK:
            raise LfnetError("The network's settings are the model's own, as in model.hidden=64. Move them.")
        return NetworkMember(settings.flat() | {"members": None})
    if name in preset_names("model") and not MEMBERS.find(name):
        raise LfnetError(f"{name} is a network. Set model={name}, and write network in model.members.")
    accepted = defaults_of(MEMBERS.get(name))
    changes = {} if choice == name else {key: value for key, value in choice.items() if key != "name"}
    if stray := [key for key in changes if key not in accepted]:
        raise unknown(f"{name} option", stray[0], accepted)
    given = (settings.flat() if name == lead else preset("model", name)) | changes
    return MEMBERS.build(name, {key: given[key] for key in accepted})
