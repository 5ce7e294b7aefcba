"""`lfnet train` and `python train.py`: one run or one search from the config."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from lfnet.cli.hydra_app import Config, launch, plain
from lfnet.cli.typos import refuse_typos
from lfnet.errors import require_choice
from lfnet.plugins import load_files
from lfnet.presets import SPACE


def main(arguments: Sequence[str]) -> None:
    launch(train, arguments)


def train(
    config: DictConfig, ranges: Mapping[str, Any] | None = None, in_grid: bool = False, quiet: bool = False
) -> None:
    """The sweeper gives the command line's `ranges`. In a grid, a run that is finished is left as it is."""
    settings = plain(config)
    out, overwrite = settings["out"], settings["overwrite"]
    check_settings(settings)
    arguments = None if settings["search"]["name"] == "none" else _search_arguments(settings, ranges or {})
    drop_spaces(settings)

    from lfnet.job import Job

    job = Job.from_config(settings)
    if arguments is not None:
        from lfnet.tuning import search

        search(job, **arguments, out=out, overwrite=overwrite, quiet=quiet)
    elif in_grid and not overwrite:
        from lfnet.tuning.searching.search_folder import run_once

        run_once(job, job.read(), Path(out), overwrite, quiet)
    else:
        from lfnet.run import run

        run(job, out, overwrite, quiet)


def check_settings(settings: Config) -> None:
    require_choice("overwrite setting", settings["overwrite"], (True, False))
    load_files(settings.get("plugins"))  # those that a config file names
    refuse_typos(settings)


def drop_spaces(settings: Config) -> None:
    for group in ("model", "decomp"):
        settings[group].pop(SPACE, None)


def _search_arguments(settings: Config, ranges: Mapping[str, Any]) -> dict[str, Any]:
    """Checked here as well, since the search itself waits for torch."""
    from lfnet.tuning.searching.options import SearchOptions
    from lfnet.tuning.searching.space import Space, default_space, without

    options = dict(settings["search"])
    options["method"], space = options.pop("name"), options.pop(SPACE)
    SearchOptions(**options)
    if space is None:
        space = default_space(settings["model"], settings["decomp"], options["per_mode"])
    if isinstance(space, Mapping):
        given = [line.partition("=")[0].lstrip("+") for line in HydraConfig.get().overrides.task]
        fixed = [key for key in given if "." in key and key != "model.members"]
        space = without(space, [*fixed, *ranges]) | dict(ranges)
    Space.parse(space, settings)
    return options | {"space": space}
