"""The default launcher. Hydra imports this file for every command, so it imports little."""

from collections.abc import Callable, Sequence
from functools import partial

from hydra.core.utils import JobReturn, JobStatus, run_job
from hydra.plugins.launcher import Launcher
from hydra.types import HydraContext, TaskFunction
from omegaconf import DictConfig, OmegaConf, open_dict


class DaskLauncher(Launcher):
    """Gives plain runs to the workers. Searches take turns in this process, and give their trials to them."""

    task_function: Callable[..., object]

    def setup(self, *, hydra_context: HydraContext, task_function: TaskFunction, config: DictConfig) -> None:
        self.hydra_context, self.task_function, self.config = hydra_context, task_function, config

    def launch(self, job_overrides: Sequence[Sequence[str]], initial_job_idx: int) -> Sequence[JobReturn]:
        from lfnet.tuning.workers.pool import ThisProcess, started

        load = self.hydra_context.config_loader.load_sweep_config
        configs = [load(self.config, list(overrides)) for overrides in job_overrides]
        for number, config in enumerate(configs, initial_job_idx):
            with open_dict(config):
                config.hydra.job.id = config.hydra.job.num = number
        runs = {number: config for number, config in enumerate(configs) if config.search.name == "none"}
        returns: dict[int, JobReturn] = {}
        if len(runs) > 1:
            first = next(iter(runs.values()))
            with started(first.search.workers, first.search.scheduler, first.trainer) as workers:
                if not isinstance(workers, ThisProcess):
                    for number, config in runs.items():
                        workers.submit(
                            number, partial(self.task_function, _without_hydra(config), quiet=True)
                        )
                    for _ in runs:
                        number, result = workers.finished()
                        returns[number] = _returned(result, job_overrides[number])
                        print(f"{len(returns)} of {len(runs)} runs have ended.", flush=True)
        return [returns.get(number) or self._run_here(config) for number, config in enumerate(configs)]

    def _run_here(self, config: DictConfig) -> JobReturn:
        return run_job(
            self.task_function, config, "hydra.sweep.dir", "hydra.sweep.subdir", self.hydra_context
        )


def _without_hydra(config: DictConfig) -> DictConfig:
    return OmegaConf.masked_copy(config, [str(key) for key in config if key != "hydra"])


def _returned(result: object, overrides: Sequence[str]) -> JobReturn:
    status = JobStatus.FAILED if isinstance(result, Exception) else JobStatus.COMPLETED
    return JobReturn(overrides=overrides, status=status, _return_value=result)
