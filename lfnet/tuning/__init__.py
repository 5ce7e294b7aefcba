"""Hyperparameter search on Optuna."""

from typing import TYPE_CHECKING

from lfnet.lazy import lazy_names
from lfnet.tuning.sampler.metaheuristic import MetaheuristicSampler, reopen_running

if TYPE_CHECKING:
    from lfnet.tuning.searching.results import SearchResult
    from lfnet.tuning.searching.whole_search import search

__all__ = ["MetaheuristicSampler", "SearchResult", "reopen_running", "search"]
__getattr__, __dir__ = lazy_names(
    __name__, {"search": "searching.whole_search", "SearchResult": "searching.results"}
)
