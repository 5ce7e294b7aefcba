"""Hyperparameter search on Optuna."""

from lfnet.tuning.reopening import reopen_running
from lfnet.tuning.sampler import MetaheuristicSampler

__all__ = ["MetaheuristicSampler", "reopen_running"]
