"""Hyperparameter search on Optuna."""

from typing import TYPE_CHECKING

from lfnet.lazy import lazy_names
from lfnet.tuning.sampler.metaheuristic import MetaheuristicSampler
from lfnet.tuning.sampler.reopening import reopen_running

if TYPE_CHECKING:
    from lfnet.tuning.searching.whole_search import SearchResult, search

__all__ = ["MetaheuristicSampler", "SearchResult", "reopen_running", "search"]
__getattr__, __dir__ = lazy_names(
    __name__, {"search": "searching.whole_search", "SearchResult": "searching.results"}
)
