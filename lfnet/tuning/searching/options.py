"""How a search runs: the `search` group of the config, checked without torch."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from lfnet.errors import LfnetError, require_choice, require_whole, unknown
from lfnet.optimizers import OPTIMIZERS
from lfnet.tuning.sampler.metaheuristic import MetaheuristicSampler
from lfnet.tuning.searching.database import postgres_url
from lfnet.tuning.workers.pool import check_workers

TPE = "tpe"


@dataclass(frozen=True, repr=False)  # `storage` may hold a password
class SearchOptions:
    method: str
    trials: int
    objective: str
    population: int | None
    options: Mapping[str, Any]
    prune: bool
    per_mode: bool
    storage: str | None
    workers: int | None
    scheduler: str | None

    def __post_init__(self) -> None:
        require_whole("search.trials", self.trials)
        require_choice("search.objective", self.objective, ("mae", "rmse"))
        require_choice("search.prune setting", self.prune, (True, False))
        require_choice("search.per_mode setting", self.per_mode, (True, False))
        if not isinstance(self.options, Mapping):
            raise LfnetError(f"search.options must map names to values, not be {self.options!r}.")
        if self.method == TPE:
            if self.options or self.population is not None:
                raise LfnetError("search=tpe takes no search.options and no search.population. Drop them.")
        elif self.method not in (*OPTIMIZERS.names(), "ssa"):  # the registry explains ssa
            raise unknown("search", self.method, [*OPTIMIZERS.names(), TPE])
        else:
            # Built only for their checks. The first refuses an option such as `seed`, which the second
            # would get twice.
            OPTIMIZERS.build(self.method, self.options, [(0, 1)], self.trials, 30, 0)
            MetaheuristicSampler(self.method, self.population, 0, self.trials, **self.options)
        check_workers(self.workers, self.scheduler)
        if self.storage is not None:
            postgres_url(self.storage)

    def outcome_settings(self) -> dict[str, Any]:
        """Those that a resumed search must share with its beginning."""
        names = ("method", "objective", "population", "options", "prune", "per_mode")
        storage = "sqlite" if self.storage is None else "postgresql"
        return {name: getattr(self, name) for name in names} | {"storage": storage}
