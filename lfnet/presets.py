"""The presets under `conf/` as plain dictionaries, so that Python and the command line share one default."""

import copy
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import yaml

from lfnet.errors import LfnetError, require_choice, unknown
from lfnet.plugins import load_installed

_PACKAGE = Path(__file__).resolve().parent
# A wheel carries conf/ inside the package; a checkout has it beside.
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"

SPACE = "space"  # a preset's key for its search space, which is no setting

# The presets of registered parts, by group and name.
OUTSIDE: dict[str, dict[str, Callable[[], dict[str, Any]]]] = {}

Choice = str | Mapping[str, Any]


def preset_names(group: str) -> list[str]:
    return sorted({*(path.stem for path in (CONF / group).glob("*.yaml")), *OUTSIDE.get(group, {})})


def shared_keys(group: str) -> list[str]:
    """Those that all presets of the group have."""
    return list(_load("config.yaml").get(group, {}))


def preset(group: str, choice: Choice) -> dict[str, Any]:
    """The settings of `"lstm"`, or of `{"name": "lstm", "lr": 0.01}`: that preset with changes."""
    name, changes = _name_and_changes(group, choice)
    settings = copy.deepcopy({**_load("config.yaml").get(group, {}), **_preset_file(group, name)})
    settings.pop(SPACE, None)
    changes.pop(SPACE, None)
    for key in changes:
        if key not in settings:
            raise unknown(f"{group} setting", key, settings)
    return {**settings, **changes}


def preset_space(group: str, choice: Choice) -> dict[str, Any]:
    """The ranges that a search tries: the choice's own `space`, or the preset's less what the choice sets."""
    name, changes = _name_and_changes(group, choice)
    if SPACE in changes:
        if not isinstance(changes[SPACE] or {}, Mapping):
            raise LfnetError(f"{group}.space must map settings to ranges, not be {changes[SPACE]!r}.")
        return dict(changes[SPACE] or {})
    shared = _load("config.yaml").get(group, {}).get(SPACE, {})
    space = copy.deepcopy({**shared, **_preset_file(group, name).get(SPACE, {})})
    return {
        key: span for key, span in space.items() if span is not None and key.partition(".")[0] not in changes
    }


def require_scheme(strategy: str, protocol: str) -> None:
    require_choice("strategy", strategy, ("joint", "per_mode"))
    require_choice("protocol", protocol, ("causal", "paper"))


def _name_and_changes(group: str, choice: Choice) -> tuple[str, dict[str, Any]]:
    if not isinstance(choice, str | Mapping):
        raise LfnetError(f"{group} must be a name or a dictionary of settings, not {choice!r}.")
    changes = {"name": choice} if isinstance(choice, str) else dict(choice)
    defaults = _load("config.yaml")["defaults"][1:]
    name = changes.pop("name", None) or next(d[group] for d in defaults if group in d)
    if name not in preset_names(group):
        load_installed()
    if name not in preset_names(group):
        raise unknown(group, name, preset_names(group))
    return name, changes


def _preset_file(group: str, name: str) -> dict[str, Any]:
    """Over the presets that its `defaults` list names, as Hydra composes it."""
    file = OUTSIDE[group][name]() if name in OUTSIDE.get(group, {}) else dict(_load(f"{group}/{name}.yaml"))
    bases = [_preset_file(group, base) for base in file.pop("defaults", []) if base != "_self_"]
    return {key: value for settings in (*bases, file) for key, value in settings.items()}


@cache
def _load(file: str) -> dict[str, Any]:
    return yaml.safe_load((CONF / file).read_text(encoding="utf-8"))
