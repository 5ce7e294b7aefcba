"""Composes the config from overrides, and turns Hydra's errors into one line."""

import os
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import wraps
from importlib import import_module
from pathlib import Path
from typing import Any

import hydra
from hydra.core.config_search_path import ConfigSearchPath
from hydra.core.config_store import ConfigStore
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.plugins import Plugins
from hydra.errors import HydraException, MissingConfigException, OverrideParseException
from hydra.plugins.search_path_plugin import SearchPathPlugin
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from lfnet.cli.overrides import for_hydra, with_ranges, without_password
from lfnet.errors import LfnetError, missing_extra, unknown
from lfnet.plugins import load_files, load_installed
from lfnet.presets import CONF, OUTSIDE, preset, preset_names
from lfnet.registry import LATER_NAMES

Config = dict[str, Any]

PLUGINS = {"hydra_plugins.lfnet_sweeper": "GridSweeper", "hydra_plugins.lfnet_launcher": "DaskLauncher"}
# On import, because a job that submitit starts needs the plugins while it is being read.
sys.path.append(str(Path(__file__).resolve().parent / "_hydra"))


def plain(config: DictConfig) -> Config:
    return OmegaConf.to_container(config, resolve=True, throw_on_missing=True)  # type: ignore[return-value]


def launch(task: Callable[..., Any], arguments: Sequence[str]) -> None:
    """As `hydra.main` would on this command line, with its flags such as `-m` and `--cfg job`."""
    os.environ["HYDRA_FULL_ERROR"] = "1"
    arguments, password = without_password(arguments)
    if password is not None:
        os.environ["PGPASSWORD"] = password  # where PostgreSQL's client looks, also in a Slurm job
    for module, name in PLUGINS.items():  # in case Hydra had looked for plugins before they were on the path
        Plugins.instance().register(getattr(import_module(module), name))
    failures: list[Exception] = []

    @wraps(task)
    def guarded(config: DictConfig, **from_sweeper: Any) -> Any:
        try:
            return task(config, **from_sweeper)
        except (LfnetError, OmegaConfBaseException) as error:
            if from_sweeper:
                raise
            failures.append(error)  # raised below, since Hydra would print a line of its own
            return None

    saved = sys.argv
    try:
        with _one_line_errors(arguments):
            _offer_outside_parts(arguments)
            sys.argv = [saved[0], *with_ranges(for_hydra(arguments))]
            hydra.main(config_path=str(CONF), config_name="config", version_base="1.3")(guarded)()
            if failures:
                raise failures[0]
    finally:
        sys.argv = saved


def compose(overrides: Sequence[str]) -> Config:
    with _one_line_errors(overrides):
        _offer_outside_parts(overrides)
        with hydra.initialize_config_dir(str(CONF), version_base="1.3"):
            return plain(hydra.compose("config", for_hydra(overrides)))


def compose_for_data(command: str, label: str, path: str, overrides: Sequence[str]) -> Config:
    """For a command whose first argument is the data's `path`, which its usage calls `label`."""
    if re.match(r"[a-z_.]+=", path) and not Path(path).exists():
        raise LfnetError(
            f"{path} is no file or folder. Give the data first: lfnet {command} {label} [KEY=VALUE ...]."
        )
    config = compose(overrides)
    data = config["data"]
    if data["path"] is not None or data["name"] != "auto":
        other = "data.path" if data["path"] is not None else f"data={data['name']}"
        raise LfnetError(f"{label} and {other} both name the data. Leave out {other}.")
    data["path"] = path
    return config


class _OutsideFirst(SearchPathPlugin):
    """Hydra looks in its store last, so a built-in preset would hide a user's part of the same name."""

    def manipulate_search_path(self, search_path: ConfigSearchPath) -> None:
        search_path.prepend("schema", "structured://")


def _offer_outside_parts(arguments: Sequence[str]) -> None:
    """Before Hydra composes, since `model=NAME` must be among its choices by then."""
    load_installed()
    named = for_hydra([argument for argument in arguments if re.match(r"\+*plugins=", argument)])
    for override in OverridesParser.create().parse_overrides(named):
        load_files(override.value())  # type: ignore[arg-type]
    for group, presets in OUTSIDE.items():
        for name, settings in presets.items():
            ConfigStore.instance().store(name, settings(), group)
            if name in LATER_NAMES[group]:
                Plugins.instance().register(_OutsideFirst)


@contextmanager
def _one_line_errors(arguments: Sequence[str]) -> Iterator[None]:
    try:
        yield
    except (HydraException, OmegaConfBaseException) as error:
        raise _explained(error, arguments) from error


def _explained(error: Exception, arguments: Sequence[str]) -> LfnetError:
    message = str(error).strip()
    if isinstance(error, MissingConfigException) and error.options:
        group, _, name = str(error.missing_cfg_file).rpartition("/")
        if name.startswith("submitit_") and not any(o.startswith("submitit_") for o in error.options):
            return missing_extra("slurm", f"{group}={name}")
        return unknown(group, name, error.options)
    if isinstance(error, OverrideParseException):
        return LfnetError(f"Cannot read {error.override!r}. Write key=value, as in data.path=load.csv.")
    if match := re.match(r"Could not override '(.+?)'", message):
        return _unknown_key(match[1], arguments)
    if message.startswith("Ambiguous value"):
        return LfnetError(f"{message.splitlines()[0]}. Add -m to run each value, or write a list as [a,b].")
    return LfnetError(message.splitlines()[0])


def _unknown_key(key: str, arguments: Sequence[str]) -> LfnetError:
    group, dot, _ = key.partition(".")
    if dot and group in ("logger", "callbacks"):
        entry = key.split(".")[1]
        return LfnetError(
            f"This config has no {key}. Choose {group}={entry}, and give a new key a plus: +{key}=…"
        )
    if dot and preset_names(group):
        chosen = [argument.partition("=")[2] for argument in arguments if argument.startswith(f"{group}=")]
        name = chosen[-1].split(",")[0] if chosen else None
        keys = [f"{group}.{setting}" for setting in preset(group, {"name": name})]
    else:
        keys = list(compose([]))
    if key in keys:
        return LfnetError(f"This config has no {key} yet. Add it with a plus: +{key}=VALUE.")
    return unknown("config key", key, keys)
