"""The presets under `conf/` as plain dictionaries, so that Python and the command line share one default."""

import copy
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import yaml

from lfnet.errors import LfnetError, unknown

_PACKAGE = Path(__file__).resolve().parent
# A wheel carries conf/ inside the package; a checkout has it beside.
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"

Choice = str | Mapping[str, Any]


def preset_names(group: str) -> list[str]:
    return sorted(path.stem for path in (CONF / group).glob("*.yaml"))


def preset(group: str, choice: Choice) -> dict[str, Any]:
    """The settings of `"lstm"`, or of `{"name": "lstm", "lr": 0.01}`: that preset with changes."""
    if not isinstance(choice, str | Mapping):
        raise LfnetError(f"{group} must be a name or a dictionary of settings, not {choice!r}.")
    changes = {"name": choice} if isinstance(choice, str) else dict(choice)
    config = _load("config.yaml")
    name = changes.pop("name", None) or next(d[group] for d in config["defaults"][1:] if group in d)
    if name not in preset_names(group):
        raise unknown(group, name, preset_names(group))
    settings = copy.deepcopy({**config.get(group, {}), **_load(f"{group}/{name}.yaml")})
    for key in changes:
        if key not in settings:
            raise unknown(f"{group} setting", key, settings)
    return {**settings, **changes}


@cache
def _load(file: str) -> dict[str, Any]:
    return yaml.safe_load((CONF / file).read_text(encoding="utf-8"))
