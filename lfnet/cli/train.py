"""`lfnet train` and `python train.py`: one run from the config."""

from collections.abc import Sequence

from omegaconf import DictConfig

from lfnet.cli.hydra_app import launch, plain
from lfnet.errors import require_choice


def main(arguments: Sequence[str]) -> None:
    launch(train, arguments)


def train(config: DictConfig) -> None:
    from lfnet.job import Job
    from lfnet.run import run

    settings = plain(config)
    require_choice("overwrite setting", settings["overwrite"], (True, False))
    run(Job.from_config(settings), settings["out"], settings["overwrite"])
