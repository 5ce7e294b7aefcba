"""What the sampler stores in a study: its settings, and each trial's claim to a point. Both are versioned."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from optuna import Study
from optuna.trial import FrozenTrial

from lfnet.errors import LfnetError

KEY = "lfnet:sampler"
FORMAT = 1


@dataclass(frozen=True)
class Settings:
    """With the trials' values, these determine the search."""

    method: str
    options: dict[str, Any]
    evaluations: int
    population: int
    seed: int
    search_space: list[list[str]] | None  # [name, Optuna's JSON] in the order of the coordinates


@dataclass(frozen=True)
class Claim:
    """Trial `trial` evaluates the optimizer's point number `index`. A spare trial has no index."""

    trial: int
    index: int | None = None
    point: dict[str, float] = field(default_factory=dict)


def read_settings(study: Study) -> Settings | None:
    stored = _unpack(study._storage.get_study_system_attrs(study._study_id))
    return Settings(**stored) if stored else None


def write_settings(study: Study, settings: Settings) -> None:
    study._storage.set_study_system_attr(study._study_id, KEY, _pack(settings))


def read_claim(trial: FrozenTrial) -> Claim | None:
    stored = _unpack(trial.system_attrs)
    return Claim(**stored) if stored else None


def write_claim(study: Study, trial: FrozenTrial, claim: Claim) -> None:
    study._storage.set_trial_system_attr(trial._trial_id, KEY, _pack(claim))


def _pack(record: Settings | Claim) -> dict[str, Any]:
    as_json = json.dumps(
        {"format": FORMAT, **asdict(record)}, default=lambda numpy_scalar: numpy_scalar.item()
    )
    return json.loads(as_json)


def _unpack(attributes: Mapping[str, Any]) -> dict[str, Any]:
    stored = dict(attributes.get(KEY, {}))
    version = stored.pop("format", FORMAT)
    if version != FORMAT:
        raise LfnetError(
            f"This study's sampler records have format {version}, and this lfnet reads format {FORMAT}. "
            "Upgrade lfnet, or start a new study."
        )
    return stored
