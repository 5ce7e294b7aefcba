"""Catches the typos that Hydra lets through, before torch and Lightning take seconds to import.

The library checks all of these again, with the same messages.
"""

import inspect
from collections.abc import Iterable, Mapping
from dataclasses import fields
from importlib.metadata import version
from typing import Any

from lfnet.errors import LfnetError, require_choice, require_whole
from lfnet.models.settings import ModelSettings
from lfnet.presets import preset, require_scheme

LISTED_LIGHTNING = "2.6.6"  # the release in constraints.txt, whose Trainer takes these
TRAINER_ARGUMENTS = (
    *("accelerator", "strategy", "devices", "num_nodes", "precision", "logger", "callbacks", "fast_dev_run"),
    *("max_epochs", "min_epochs", "max_steps", "min_steps", "max_time", "limit_train_batches"),
    *("limit_val_batches", "limit_test_batches", "limit_predict_batches", "overfit_batches"),
    *("val_check_interval", "check_val_every_n_epoch", "num_sanity_val_steps", "log_every_n_steps"),
    *("enable_checkpointing", "enable_progress_bar", "enable_model_summary", "accumulate_grad_batches"),
    *("gradient_clip_val", "gradient_clip_algorithm", "deterministic", "benchmark", "inference_mode"),
    *("use_distributed_sampler", "profiler", "detect_anomaly", "barebones", "plugins", "sync_batchnorm"),
    *("reload_dataloaders_every_n_epochs", "default_root_dir", "enable_autolog_hparams", "model_registry"),
)


def refuse_typos(config: Mapping[str, Any]) -> None:
    require_scheme(config["strategy"], config["protocol"])
    require_whole("seed", config["seed"], least=0)
    ModelSettings.parse(preset("model", config["model"]))
    for group in ("trainer", "logger", "callbacks"):
        if isinstance(config.get(group), str):  # a run's own config.yaml has no groups to choose from
            raise LfnetError(
                f"This config has no presets for {group}. Set its keys, as in trainer.accelerator=cpu."
            )
    refuse_trainer_typos(config["trainer"])
    data = preset("data", config["data"])
    preset("task", config["task"])  # only to check its keys
    decomp = preset("decomp", config["decomp"])

    # Last, since pandas and numba take about half a second each. A run would import them anyway.
    from lfnet.data.features.options import InputOptions
    from lfnet.data.preprocessor import decomposer_for
    from lfnet.ensemble.lineup import Lineup

    Lineup.of(config["model"])
    decomposer_for(decomp, config["seed"])
    InputOptions(**{option.name: data[option.name] for option in fields(InputOptions)})


def refuse_trainer_typos(keys: Iterable[str]) -> None:
    for key in keys:
        if key not in TRAINER_ARGUMENTS:
            require_choice("trainer argument", key, _installed_trainer_arguments())


def _installed_trainer_arguments() -> Iterable[str]:
    """Any other release may have more, and only a slow import tells a new argument from a typo."""
    if version("lightning") == LISTED_LIGHTNING:
        return TRAINER_ARGUMENTS
    from lightning import Trainer

    return inspect.signature(Trainer).parameters
