"""The same work for each series, in batches on the workers. What fails for one series stops no other."""

import itertools
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from functools import partial
from importlib.util import find_spec
from typing import Any

from threadpoolctl import threadpool_limits

from lfnet.decomp.base import thread_count
from lfnet.errors import noting
from lfnet.fleet.sources import Read, Sources
from lfnet.progress import hide_progress, progress_bar
from lfnet.tuning.extras import MODULES
from lfnet.tuning.workers import pool
from lfnet.tuning.workers.failures import result_of
from lfnet.tuning.workers.pool import Workers

AHEAD = 4  # batches for each worker, which may wait with their results for an earlier one
SERIES_A_WORKER = 16  # fewer are done before another process has started

Work = Callable[[str, Read], Any]


@dataclass(frozen=True, eq=False)
class Outcome:
    result: Any = None
    failure: str | None = None
    notes: list[str] = field(default_factory=list)


def started(
    count: int | None, scheduler: str | None, series: int, trainer: Mapping[str, Any]
) -> AbstractContextManager[Workers]:
    """By default a worker for each core, if Dask is installed. The `trainer` says whether they get GPUs."""
    if count is None and scheduler is None:
        has_dask = all(map(find_spec, MODULES["cluster"]))
        count = max(1, min(thread_count(), series // SERIES_A_WORKER)) if has_dask else 1
    return pool.started(count, scheduler, trainer)


def spread(workers: Workers, sources: Sources, work: Work, title: str) -> Iterator[tuple[str, Outcome]]:
    """In the order of the names, whichever worker ends first: sums then round alike. No `title`, no bar."""
    batches, tickets, sent = dict(enumerate(sources.batches())), itertools.count(), 0
    running: dict[int, tuple[int, Sources]] = {}  # by ticket: the batch's number, and what was sent of it
    done: dict[int, dict[str, Outcome]] = {number: {} for number in batches}

    def submit(number: int, batch: Sources) -> None:
        running[ticket := next(tickets)] = number, batch
        workers.submit(ticket, partial(_each, batch, work))

    with progress_bar(title, len(sources.places), bool(batches and title)) as advance:
        for number, batch in batches.items():
            while len(done[number]) < len(batch.places):
                while sent < min(len(batches), number + AHEAD * workers.size):
                    submit(sent, batches[sent])
                    sent += 1
                ticket, result = workers.finished()
                whole, part = running.pop(ticket)
                if isinstance(result, Exception) and len(part.places) > 1:
                    for name in part.places:  # to find the one that does it
                        submit(whole, part.only([name]))
                    continue
                if isinstance(result, Exception):
                    result = dict.fromkeys(part.places, Outcome(failure=str(result)))
                done[whole] |= result
                advance(len(result))
            outcomes = done.pop(number)
            yield from ((name, outcomes[name]) for name in batch.places)


def _each(batch: Sources, work: Work) -> dict[str, Outcome]:
    outcomes = {}
    # On one thread, a series rounds alike whatever share of the cores its worker has.
    with threadpool_limits(1), hide_progress():
        for name, read in batch.each():
            with noting() as notes:
                result = result_of(partial(work, name, read))
            failure = str(result) if isinstance(result, Exception) else None
            outcomes[name] = Outcome(None if failure else result, failure, notes)
    return outcomes
