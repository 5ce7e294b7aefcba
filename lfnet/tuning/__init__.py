"""Hyperparameter search on Optuna."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from lfnet.tuning.reopening import reopen_running
from lfnet.tuning.sampler import MetaheuristicSampler

if TYPE_CHECKING:
    from lfnet.tuning.searching import SearchResult, search

__all__ = ["MetaheuristicSampler", "SearchResult", "reopen_running", "search"]


def __getattr__(name: str) -> Any:
    """The search is imported on first use, so that the sampler costs no torch."""
    if name not in __all__:
        raise AttributeError(f"module 'lfnet.tuning' has no attribute {name!r}")
    return getattr(import_module("lfnet.tuning.searching"), name)
