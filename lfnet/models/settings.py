"""The `model` group of the config, checked and sorted into the encoder's, the head's and the optimizer's."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

from lfnet.errors import LfnetError, require_choice, require_number, require_whole, unknown
from lfnet.presets import preset

SHARED_BY_MODES = (
    "name",
    "batch_size",
    "loss",
    "optimizer",
    "schedule",
    "blend",
    "members",
    "adapt",
    "tune",
    "tune_evaluations",
    "correct_days",
    "update",
    "head",
    "per_mode",
    "ensemble",
    "init",
)


@dataclass(frozen=True)
class ModelSettings:
    name: str
    head: str
    width: int
    decoder: int
    lr: float
    weight_decay: float
    batch_size: int
    loss: str
    optimizer: str
    schedule: str
    blend: bool
    members: Sequence[Any] | None  # checked by the lineup
    adapt: bool
    tune: str | None
    tune_evaluations: int
    correct_days: int
    update: float
    init: str | None
    per_mode: Mapping[str, Mapping[str, Any]]
    ensemble: Sequence[Mapping[str, Any]]  # the name and the encoder's options of each further network
    encoder: Mapping[str, Any]

    @classmethod
    def parse(cls, settings: Mapping[str, Any]) -> Self:
        shared = {field.name for field in fields(cls)} - {"encoder"}
        values = {key: value for key, value in settings.items() if key in shared}
        changes = settings["per_mode"] or {}
        if not isinstance(changes, Mapping) or not all(isinstance(c, Mapping) for c in changes.values()):
            raise LfnetError(
                "model.per_mode maps a mode's number to its own settings: model.per_mode.0.lr=0.01."
            )
        values["per_mode"] = {str(mode): dict(changed) for mode, changed in changes.items()}
        if isinstance(settings["ensemble"], str) or not isinstance(settings["ensemble"], Sequence):
            raise LfnetError("model.ensemble is a list of further networks, as in [lstm,cnn_bilstm].")
        members = (preset("model", member) for member in settings["ensemble"])
        values["ensemble"] = [
            {k: v for k, v in member.items() if k == "name" or k not in shared} for member in members
        ]
        return cls(**values, encoder={key: value for key, value in settings.items() if key not in shared})

    def __post_init__(self) -> None:
        require_choice("model.head", self.head, ("frame", "plain", "row"))
        require_choice("model.loss", self.loss, ("l1", "mse"))
        require_choice("model.optimizer", self.optimizer, ("adamw", "adam"))
        require_choice("model.schedule", self.schedule, ("one_cycle", "constant"))
        require_choice("model.blend setting", self.blend, (True, False))
        require_choice("model.adapt setting", self.adapt, (True, False))
        require_whole("model.tune_evaluations", self.tune_evaluations)
        require_whole("model.correct_days", self.correct_days, least=0)
        for name in ("width", "decoder", "batch_size"):
            require_whole(f"model.{name}", getattr(self, name))
        for name in ("lr", "weight_decay", "update"):
            require_number(f"model.{name}", getattr(self, name))

    def flat(self) -> dict[str, Any]:
        """The inverse of `parse`."""
        return {**{key: value for key, value in vars(self).items() if key != "encoder"}, **self.encoder}

    def averaged(self) -> list[Self]:
        """These settings, then each further network's: its own encoder under the same head."""
        others = (dict(network) for network in self.ensemble)
        return [self, *(replace(self, name=options.pop("name"), encoder=options) for options in others)]

    def for_modes(self, count: int) -> list[Self]:
        """The settings of each mode's network; the residual's is the last."""
        mode_keys = [key for key in self.flat() if key not in SHARED_BY_MODES]
        for mode, changes in self.per_mode.items():
            require_choice("mode in model.per_mode numbered", mode, map(str, range(count)))
            if stray := [key for key in changes if key not in mode_keys]:
                raise unknown("setting of one mode", stray[0], mode_keys)
        return [self.parse({**self.flat(), **self.per_mode.get(str(mode), {})}) for mode in range(count)]
