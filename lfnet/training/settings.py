"""From the user's `trainer` settings to the arguments of Lightning's Trainer."""

import inspect
from collections.abc import Mapping
from importlib import import_module
from typing import Any

import torch
from lightning import Callback, Trainer
from lightning.pytorch.plugins.environments import ClusterEnvironment, LightningEnvironment
from lightning.pytorch.strategies import DDPStrategy, Strategy

from lfnet.devices import Devices, asked_devices
from lfnet.errors import LfnetError, first_line, require_choice, require_whole, unknown

TARGET = "_target_"
FIND_UNUSED = "ddp_find_unused_parameters_true"
SPAWNED = ("auto", "ddp", "ddp_spawn", FIND_UNUSED, "ddp_find_unused_parameters_false")


def trainer_settings(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """The user's arguments, checked, over lfnet's defaults."""
    accepted = inspect.signature(Trainer).parameters
    if stray := [key for key in arguments if key not in accepted]:
        raise unknown("trainer argument", stray[0], accepted)
    defaults = {"logger": False, "enable_model_summary": False, "num_sanity_val_steps": 0}
    settings = defaults | {key: value for key, value in arguments.items() if value is not None}
    for key in limits(settings):
        require_whole(f"trainer.{key}", settings[key])
    asked_devices(settings)
    require_choice(
        "trainer.deterministic setting", settings.get("deterministic", False), (True, False, "warn")
    )
    callbacks = settings.get("callbacks", [])
    if not isinstance(callbacks, list | tuple) or not all(
        isinstance(c, Callback | Mapping) for c in callbacks
    ):
        raise LfnetError(
            f"trainer.callbacks takes a list of Lightning callbacks, or of their {TARGET} and arguments. "
            "For a preset, write callbacks=early_stopping."
        )
    settings["callbacks"] = [built(one, Callback) if isinstance(one, Mapping) else one for one in callbacks]
    return settings


def limits(settings: Mapping[str, Any]) -> list[str]:
    return [key for key in ("max_steps", "max_epochs") if settings.get(key, -1) != -1]


def is_launched_by_user(settings: Mapping[str, Any]) -> bool:
    """Whether the user has said how processes find each other, which is then left to Lightning."""
    strategy = settings.get("strategy")
    return (
        (settings.get("num_nodes") or 1) != 1
        or any(isinstance(plugin, ClusterEnvironment) for plugin in _plugins(settings))
        or (isinstance(strategy, Strategy) and getattr(strategy, "cluster_environment", None) is not None)
    )


def placed(settings: Mapping[str, Any], devices: Devices) -> dict[str, Any]:
    """With the arguments that train on these devices."""
    placement: dict[str, Any] = {"accelerator": devices.accelerator, "devices": devices.devices}
    if devices.gpus:
        placement["deterministic"] = settings.get("deterministic", "warn")
        if devices.count > 1:  # so that a shared batch is normalised as a whole; torch has this for GPUs only
            placement["sync_batchnorm"] = settings.get("sync_batchnorm", True)
    if not is_launched_by_user(settings):
        placement["plugins"] = [*_plugins(settings), LightningEnvironment()]
    # Plain DDP starts the whole script again for each rank. Spawned ranks only train, and leave every file
    # but the checkpoint and the events to this process.
    strategy = settings.get("strategy", "auto")
    if isinstance(strategy, Strategy):  # once used it has an accelerator, and takes no other
        placement["accelerator"] = settings.get("accelerator", "auto")
    elif strategy in SPAWNED and devices.count == 1 and not is_launched_by_user(settings):
        placement["strategy"] = "auto"
    elif strategy in SPAWNED and devices.count > 1:
        backend = "nccl" if devices.gpus and torch.distributed.is_nccl_available() else "gloo"
        placement["strategy"] = DDPStrategy(
            start_method="spawn",
            process_group_backend=backend,
            find_unused_parameters=strategy == FIND_UNUSED,
        )
    return {**settings, **placement}


def class_of(entry: Mapping[str, Any], kind: type) -> type:
    """The class that a YAML entry names. Unlike Hydra's `instantiate`, this admits nothing but that kind."""
    what, target = kind.__name__.lower(), entry.get(TARGET)
    if not isinstance(target, str) or "." not in target.strip("."):
        raise LfnetError(f"A {what} needs {TARGET}: MODULE.CLASS beside its arguments, and has {target!r}.")
    module, _, name = target.strip(".").rpartition(".")
    try:
        found = getattr(import_module(module), name)
    except (ImportError, AttributeError) as error:
        raise LfnetError(
            f"Cannot find the {what} {target} ({error}). Check its name, or give its file in plugins=."
        ) from error
    if not (isinstance(found, type) and issubclass(found, kind)):
        raise LfnetError(f"{target} is no Lightning {what}. Name a subclass of {kind.__name__}.")
    return found


def built(entry: Mapping[str, Any], kind: type) -> Any:
    found = class_of(entry, kind)
    for name, parameter in inspect.signature(found).parameters.items():
        if parameter.annotation in (int, float) and not isinstance(entry.get(name, 0), int | float):
            raise LfnetError(f"{found.__name__}'s {name} is {entry[name]!r}. Give a number.")
    try:
        return found(**{key: value for key, value in entry.items() if key != TARGET})
    except Exception as error:  # the class may be anyone's
        raise LfnetError(
            f"Cannot build {found.__name__}: {first_line(error)}. Check its arguments."
        ) from error


def _plugins(settings: Mapping[str, Any]) -> list[Any]:
    plugins = settings.get("plugins") or []
    return list(plugins) if isinstance(plugins, list | tuple) else [plugins]
