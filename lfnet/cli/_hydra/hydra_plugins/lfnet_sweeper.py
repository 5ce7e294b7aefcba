"""The sweeper behind `-m`. Hydra imports this file for every command, so it imports little."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from hydra.core.plugins import Plugins
from hydra.core.utils import JobReturn, JobStatus
from hydra.plugins.sweeper import Sweeper
from hydra.types import HydraContext, TaskFunction
from omegaconf import DictConfig, read_write

from lfnet.cli.overrides import quoted
from lfnet.errors import LfnetError
from lfnet.files import escaped, refuse_file_as_folder


class GridSweeper(Sweeper):
    """Launches a run or a search for each point of the grid. A search gets the ranges of what it can tune.

    It writes no multirun.yaml: each folder has its own config.
    """

    hydra_context: HydraContext
    task_function: Callable[..., object]
    config: DictConfig

    def __init__(self, grids: bool) -> None:
        self.grids = grids

    def setup(self, *, hydra_context: HydraContext, task_function: TaskFunction, config: DictConfig) -> None:
        self.hydra_context, self.task_function, self.config = hydra_context, task_function, config

    def sweep(self, arguments: list[str]) -> Any:
        from lfnet.cli.typos import refuse_trainer_typos

        # Once and at the start, since every point of the grid would fail by it.
        refuse_trainer_typos(match[1] for one in arguments if (match := re.match(r"\+*trainer\.(\w+)", one)))

        from lfnet.cli.grid import Grid

        grid = Grid.parse(arguments, partial(self.hydra_context.config_loader.load_sweep_config, self.config))
        if len(grid.points) == 1:
            folder = Path(self.config.out or "runs")
            task = partial(self.task_function, ranges=grid.ranges)
            if error := _error(self._launch(task, [grid.points[0].overrides], folder)[0]):
                raise error
            return None
        if not self.grids:
            raise LfnetError(
                "Several values need -m to run each, or a search to choose one. A list is [a,b]."
            )
        folder = grid.default_folder() if self.config.out is None else Path(self.config.out)
        batch = [[*point.overrides, f"out={quoted(str(folder / point.name))}"] for point in grid.points]
        try:
            returns = self._launch(
                partial(self.task_function, ranges=grid.ranges, in_grid=True), batch, folder
            )
        except KeyboardInterrupt as interrupt:
            interrupt.__notes__ = [f"What is finished is kept in {folder}. To resume, run the same command."]
            raise
        from lfnet.cli.grid_table import conclude

        return conclude(folder, grid.points, list(map(_error, returns)))

    def _launch(self, task: TaskFunction, batch: list[list[str]], folder: Path) -> Sequence[JobReturn]:
        from lfnet.tuning.workers.failures import error_line

        refuse_file_as_folder(folder)
        if self.config.hydra.sweep.dir == ".":  # submitit keeps its logs under it
            with read_write(self.config.hydra.sweep):
                self.config.hydra.sweep.dir = escaped(str(folder))
        launcher = Plugins.instance().instantiate_launcher(self.hydra_context, task, self.config)
        try:
            return launcher.launch(batch, initial_job_idx=0)
        except RuntimeError as error:  # submitit's, when it finds no Slurm or a job dies
            raise LfnetError(
                f"The launcher failed ({error_line(error)}). See its logs in {self.config.hydra.sweep.dir}, "
                "then run the same command again."
            ) from error


def _error(job: JobReturn) -> BaseException | None:
    """Without the line that `job.return_value` prints."""
    return job._return_value if job.status == JobStatus.FAILED else None
