"""A process keeps each member's last fit, so that a trial refits only those that its settings touch."""

import copy
import hashlib
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from lfnet.members.base import Examples, Member
from lfnet.members.daily import fitted_member
from lfnet.members.network import NetworkMember
from lfnet.registry import options_of
from lfnet.storage.run_folder import config_text
from lfnet.tuning.searching.pruning import Epoch, LossWatch

OF_THE_BLEND = ("blend", "members", "adapt", "tune", "tune_evaluations", "correct_days")  # keys of `model`


@dataclass(frozen=True)
class _Fit:
    causes: str
    member: Member
    epochs: list[Epoch]


_last_fits: dict[str, _Fit] = {}  # by the member's name


@dataclass(frozen=True)
class Reuse:
    """Stands in for `fitted_member` in one trial."""

    search: str  # a token for the data, and for all that no trial changes
    config: Mapping[str, Any]
    watch: LossWatch

    def __call__(self, member: Member, examples: Examples, daily: bool) -> Member:
        causes, name = self._causes(member, examples, daily), member.name
        if name in _last_fits and _last_fits[name].causes == causes:
            for epoch in _last_fits[name].epochs:  # so that the trial has its curve, and is pruned alike
                self.watch.see(*epoch)
        else:
            _last_fits.pop(name, None)  # a kernel of many series is large
            seen = len(self.watch.epochs)
            _last_fits[name] = _Fit(causes, fitted_member(member, examples, daily), self.watch.epochs[seen:])
        kept = _last_fits[name].member
        # Someone else's member may change as it forecasts.
        return kept if type(kept).__module__.startswith("lfnet.") else copy.deepcopy(kept)

    def _causes(self, member: Member, examples: Examples, daily: bool) -> str:
        """All that its fit depends on."""
        config, ignores = self.config, vars(type(member)).get("_ignores", ())
        origins = examples.origins.tobytes() + b" " + examples.datamodule.validation.tobytes()
        causes = {
            "search": self.search,
            "task": config["task"],
            "history": examples.dataset.preprocessor.history,
            "origins": hashlib.sha256(origins).hexdigest(),
            "daily": daily,
            "options": options_of(member),
            "modes": None if "modes" in ignores else [config["decomp"], config["model"]["head"]],
            "tuner": None if "tuner" in ignores else examples.tuner,
        }
        if isinstance(member, NetworkMember):
            model = {key: value for key, value in member.model.items() if key not in OF_THE_BLEND}
            # The text of an object has its address, which is another in each task that a worker receives.
            trainer = re.sub(r" at 0x\w+", "", str(config["trainer"]))
            causes |= {"options": model, "trainer": trainer, "tuner": None}
        return config_text(causes)


def forget_members() -> None:
    _last_fits.clear()
