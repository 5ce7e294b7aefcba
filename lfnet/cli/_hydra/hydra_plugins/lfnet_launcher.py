"""The default launcher. Hydra imports this file for every command, so it imports little."""

import os
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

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
        load = self.hydra_context.config_loader.load_sweep_config
        configs = [load(self.config, list(overrides)) for overrides in job_overrides]
        for number, config in enumerate(configs, initial_job_idx):
            with open_dict(config):
                config.hydra.job.id = config.hydra.job.num = number
        alike: dict[str, dict[int, DictConfig]] = {}  # the runs that the same workers can take
        for number, config in enumerate(configs):
            if config.search.name == "none":
                search, trainer = config.search, config.trainer
                place = (search.workers, search.scheduler, trainer.get("accelerator"), trainer.get("devices"))
                alike.setdefault(str(place), {})[number] = config
        returns: dict[int, JobReturn] = {}
        total = sum(map(len, alike.values()))
        for runs in alike.values() if total > 1 else ():
            for number, result in self._on_workers(runs):
                returns[number] = _returned(result, job_overrides[number])
                print(f"{len(returns)} of {total} runs have ended.", flush=True)
        return [returns.get(number) or self._run_here(config) for number, config in enumerate(configs)]

    def _on_workers(self, runs: dict[int, DictConfig]) -> Iterator[tuple[int, object]]:
        """Yields nothing if this process is the only worker."""
        from lfnet.tuning.workers.pool import ThisProcess, started

        first = next(iter(runs.values()))
        trainer: Any = OmegaConf.to_container(first.trainer, resolve=True)
        with started(first.search.workers, first.search.scheduler, trainer) as workers:
            if not isinstance(workers, ThisProcess):
                for number, config in runs.items():
                    workers.submit(number, partial(self.task_function, _without_hydra(config), quiet=True))
                for _ in runs:
                    yield workers.finished()

    def _run_here(self, config: DictConfig) -> JobReturn:
        from lfnet.devices import device_failure
        from lfnet.tuning.workers.failures import release_gpu

        job = run_job(self.task_function, config, "hydra.sweep.dir", "hydra.sweep.subdir", self.hydra_context)
        error = job._return_value if job.status == JobStatus.FAILED else None
        if error and not os.environ.get("LFNET_DEBUG") and (fault := device_failure(error)):
            job._return_value = type(fault)(str(fault))  # the traceback would hold the device's memory
            del error, fault
            release_gpu()
        return job


def _without_hydra(config: DictConfig) -> DictConfig:
    return OmegaConf.masked_copy(config, [str(key) for key in config if key != "hydra"])


def _returned(result: object, overrides: Sequence[str]) -> JobReturn:
    status = JobStatus.FAILED if isinstance(result, Exception) else JobStatus.COMPLETED
    return JobReturn(overrides=overrides, status=status, _return_value=result)
