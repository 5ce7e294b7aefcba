"""Keeps a training apart from its surroundings: a cluster's variables, GPUs that it does not use, torch's flags."""

import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any

import torch
from lightning.fabric.utilities.rank_zero import rank_zero_only

from lfnet.training.settings import is_launched_by_user

# By these, Lightning would take this process for one rank of a job, leave the other ranks to Slurm, and resume any
# hpc_ckpt_*.ckpt in the working directory. Hiding them also covers spawned ranks, loggers and the user's callbacks.
LAUNCHER_VARIABLES = (
    *("SLURM_NTASKS", "SLURM_PROCID", "JSM_NAMESPACE_RANK"),
    *("RANK", "LOCAL_RANK", "NODE_RANK", "GROUP_RANK", "WORLD_SIZE", "MASTER_ADDR"),
)
SET_BY_LIGHTNING = ("MASTER_PORT", "OMP_NUM_THREADS")


@contextmanager
def outside_any_job(settings: Mapping[str, Any]) -> Iterator[None]:
    """This process is the first and only one, whoever started it, unless the trainer `settings` say otherwise."""
    if is_launched_by_user(settings):
        yield
        return
    before = {name: os.environ.get(name) for name in (*LAUNCHER_VARIABLES, *SET_BY_LIGHTNING)}
    for name in LAUNCHER_VARIABLES:
        os.environ.pop(name, None)
    try:
        with _replaced(rank_zero_only, "rank", 0):  # read on import; a logger writes nothing at any other
            yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


@contextmanager
def torch_as_it_was(on_cpu: bool) -> Iterator[None]:
    """Undoes the Trainer's `deterministic` and `benchmark`, which it sets for the whole process."""
    mode, benchmark = torch.get_deterministic_debug_mode(), torch.backends.cudnn.benchmark
    with ExitStack() as stack:
        if on_cpu and not torch.cuda.is_initialized():
            # Lightning would start CUDA to read its random state, which takes memory, and fails on a broken GPU.
            stack.enter_context(_replaced(torch.cuda, "is_available", lambda: False))
        try:
            yield
        finally:
            if mode != torch.get_deterministic_debug_mode():
                torch.set_deterministic_debug_mode(mode)
            torch.backends.cudnn.benchmark = benchmark


@contextmanager
def _replaced(owner: object, name: str, value: Any) -> Iterator[None]:
    before = getattr(owner, name)
    setattr(owner, name, value)
    try:
        yield
    finally:
        setattr(owner, name, before)
