"""Catches the typos that Hydra lets through, before torch and Lightning take seconds to import.

The library checks all of these again, with the same messages.
"""

import ast
from collections.abc import Iterable, Mapping
from dataclasses import fields
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from lfnet.errors import require_choice, require_whole
from lfnet.models.settings import ModelSettings
from lfnet.presets import preset


def refuse_typos(config: Mapping[str, Any]) -> None:
    require_whole("seed", config["seed"], least=0)
    ModelSettings.parse(preset("model", config["model"]))
    refuse_trainer_typos(config["trainer"])
    data, _, decomp = (preset(group, config[group]) for group in ("data", "task", "decomp"))
    _refuse_bad_values(config, data, decomp)


def _refuse_bad_values(config: Mapping[str, Any], data: Mapping[str, Any], decomp: Mapping[str, Any]) -> None:
    """Last, since pandas and numba take about half a second each. A run would import them anyway."""
    from lfnet.data.features.inputs import InputOptions
    from lfnet.data.preprocessor import decomposer_for, require_scheme
    from lfnet.ensemble.lineup import Lineup

    require_scheme(config["strategy"], config["protocol"])
    Lineup.of(config["model"])
    decomposer_for(decomp, config["seed"])
    InputOptions(**{option.name: data[option.name] for option in fields(InputOptions)})


def refuse_trainer_typos(keys: Iterable[str]) -> None:
    if accepted := trainer_arguments():
        for key in keys:
            require_choice("trainer argument", key, accepted)


def trainer_arguments() -> list[str]:
    """Those of the installed Lightning's Trainer, read from its source. Empty if that cannot be found."""
    spec = find_spec("lightning")
    if spec is None or spec.origin is None:
        return []
    try:
        module = ast.parse(Path(spec.origin).with_name("pytorch").joinpath("trainer/trainer.py").read_bytes())
    except OSError:
        return []
    return [
        argument.arg
        for owner in module.body
        if isinstance(owner, ast.ClassDef) and owner.name == "Trainer"
        for method in owner.body
        if isinstance(method, ast.FunctionDef) and method.name == "__init__"
        for argument in (*method.args.args[1:], *method.args.kwonlyargs)
    ]
