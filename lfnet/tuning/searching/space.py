"""A search space: dotted config keys, each with a list of choices or a range, and their place in a config."""

import copy
import json
import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, Self

from optuna import Trial
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution

from lfnet.errors import LfnetError, require_choice, require_number, unknown
from lfnet.presets import SPACE, Choice, preset_space
from lfnet.tuning.sampler.decoding import Distribution

Params = dict[str, Any]
Config = Mapping[str, Any]

RANGE_KEYS = ("low", "high", "log", "step")
# `update` acts after validation, so no trial could tell its values apart.
FIXED_SETTINGS = ("name", "update", SPACE)


def is_tunable(key: str) -> bool:
    """Other keys change what is forecast or scored, so their values' scores do not compare."""
    group, _, rest = key.partition(".")
    setting = rest.partition(".")[0]
    return key == "task.window" or (
        group in ("model", "decomp", "trainer") and setting not in ("", *FIXED_SETTINGS)
    )


def default_space(model: Choice, decomp: Choice, per_mode: bool) -> dict[str, Any]:
    """The modes share their decomposition, so a search for each mode leaves it alone."""
    groups = {"model": model} if per_mode else {"model": model, "decomp": decomp}
    return {
        f"{group}.{key}": span
        for group, choice in groups.items()
        for key, span in preset_space(group, choice).items()
        if span is not None
    }


def without(space: Mapping[str, Any], fixed: Collection[str]) -> dict[str, Any]:
    """Fixing `model.hidden` also fixes `model.hidden.0`."""
    return {key: span for key, span in space.items() if not any(f"{key}.".startswith(f"{f}.") for f in fixed)}


@dataclass(frozen=True)
class Space:
    spans: dict[str, Any]
    distributions: dict[str, Distribution]

    @classmethod
    def parse(cls, spans: Mapping[str, Any], config: Config) -> Self:
        """Checks the ranges, and that `config` has a place for each key."""
        if not isinstance(spans, Mapping):
            raise LfnetError(f"search.space must map dotted keys to ranges, not be {spans!r}.")
        if not spans:
            raise LfnetError("The search has nothing to tune. Give a range, as in model.lr=0.001,0.01.")
        for key in spans:
            _check_key(str(key), config)
        space = cls(dict(spans), {key: _distribution(key, span) for key, span in spans.items()})
        changed(config, {key: space.extremes(key)[0] for key in spans})
        return space

    def extremes(self, key: str) -> list[Any]:
        """Every choice, or both ends of the range."""
        span = self.distributions[key]
        return list(self.spans[key]) if isinstance(span, CategoricalDistribution) else [span.low, span.high]

    def suggest(self, trial: Trial) -> Params:
        for key, span in self.distributions.items():
            if isinstance(span, CategoricalDistribution):
                trial.suggest_categorical(key, span.choices)
            elif isinstance(span, IntDistribution):
                trial.suggest_int(key, span.low, span.high, step=span.step, log=span.log)
            else:
                trial.suggest_float(key, span.low, span.high, step=span.step, log=span.log)
        return self.values(trial.params)

    def values(self, stored: Mapping[str, Any]) -> Params:
        """From a trial's parameters, where a choice such as [64, 32] is text."""
        return {
            key: self.spans[key][span.choices.index(stored[key])]
            if isinstance(span, CategoricalDistribution)
            else stored[key]
            for key, span in self.distributions.items()
        }


def changed(config: Config, params: Mapping[str, Any]) -> dict[str, Any]:
    """The groups of `config` that `params` touch, with their values put in."""
    groups = {group: dict(config[group]) for group in {key.partition(".")[0] for key in params}}
    for key, value in params.items():
        group, setting, *path = key.split(".")
        groups[group][setting] = _put(copy.deepcopy(groups[group].get(setting)), path, value, key)
    return groups


def _put(node: Any, path: list[str], value: Any, key: str) -> Any:
    if not path:
        return value
    step, *rest = path
    if isinstance(node, str) and key.startswith("model.members.") and not step.isdecimal():
        node = {"name": node}  # a member by its name alone
    if isinstance(node, Mapping) or node is None:
        named = {str(name): item for name, item in (node or {}).items()}
        return named | {step: _put(named.get(step), rest, value, key)}
    items = list(node) if isinstance(node, list | tuple) else [node]
    if not step.isdecimal() or int(step) >= len(items):
        raise LfnetError(
            f"{key} names no item of {items}. Count from 0, or set {key.rpartition('.')[0]} to a longer list."
        )
    items[int(step)] = _put(items[int(step)], rest, value, key)
    return items


def _check_key(key: str, config: Config) -> None:
    known = [f"{group}.{name}" for group in ("model", "decomp", "task", "trainer") for name in config[group]]
    is_known = key.startswith("trainer.") or ".".join(key.split(".")[:2]) in known
    if not is_tunable(key) or not is_known:
        raise unknown("tunable setting", key, [name for name in known if is_tunable(name)])


def _distribution(key: str, span: Any) -> Distribution:
    if isinstance(span, list | tuple) and span:
        plain = (bool, int, float, str, type(None))
        return CategoricalDistribution([c if isinstance(c, plain) else json.dumps(c) for c in span])
    if isinstance(span, Mapping) and (stray := [name for name in span if name not in RANGE_KEYS]):
        raise unknown(f"part of the range of {key} named", stray[0], RANGE_KEYS)
    if not isinstance(span, Mapping) or "low" not in span or "high" not in span:
        raise LfnetError(
            f"{span!r} is no range for {key}. Give a list of choices, or low and high, with log or step."
        )
    low, high, step, log = span["low"], span["high"], span.get("step"), span.get("log", False)
    require_number(f"The low end of {key}", low, least=-math.inf)
    require_number(f"The high end of {key}", high, least=low)
    require_choice(f"log setting of {key}", log, (True, False))
    if step is not None:
        require_number(f"The step of {key}", step, least=1e-12)
    if log and (low <= 0 or step is not None):
        raise LfnetError(f"{key} is on a log scale, which needs a low end above 0 and no step.")
    if all(isinstance(number, int) for number in (low, high, step or 1)):
        step = step or 1
        return IntDistribution(low, high - (high - low) % step, log, step)
    return FloatDistribution(low, high, log, step)
