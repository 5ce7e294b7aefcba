"""Which worker gets which task, and what follows when a device fails. It knows nothing of Dask."""

import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Protocol

from lfnet.errors import DeviceError, LfnetError, warn

STRIKES = 3  # tasks in a row that failed on a worker and then succeeded on another
MOST_KILLS = 4  # by one task
RETURN_SECONDS = 60  # for a worker that has gone, which may be restarting


@dataclass(frozen=True)
class Ended:
    worker: str
    result: Any
    killed: bool = False  # the worker's process is dead, or useless
    for_good: bool = False  # and nobody will restart it


class Crew(Protocol):
    """Workers by names that outlast a restart. Each does one task at a time."""

    def present(self) -> list[str]: ...

    def start(self, worker: str, task: Callable[[], Any]) -> None: ...

    def wait(self) -> Ended | None:
        """None if no task ends within a moment."""


@dataclass(eq=False)
class _Task:
    ticket: int
    call: Callable[[], Any]
    failures: list[Ended] = field(default_factory=list)
    kills: int = 0

    def may_go_to(self, worker: str, alone: bool) -> bool:
        """Each worker gets one try, and a worker that is alone gets two."""
        return sum(failure.worker == worker for failure in self.failures) < (2 if alone else 1)


class Dispatcher:
    """A task whose device fails goes to the other workers. It is the task's failure only if none can do it."""

    def __init__(self, crew: Crew, size: int, *, limited: bool = False, is_local: bool = False) -> None:
        """If `limited`, no more than `size` workers work at a time."""
        self.crew, self.size, self.is_local, self._limited = crew, size, is_local, limited
        self._waiting: list[_Task] = []
        self._running: dict[str, _Task] = {}
        self._last_seen: dict[str, float] = {}
        self._retired: set[str] = set()
        # By worker: the tasks that failed on it since its last success, and whether another worker then did them.
        self._failed: dict[str, dict[_Task, bool]] = defaultdict(dict)

    def submit(self, ticket: int, task: Callable[[], Any]) -> None:
        self._waiting.append(_Task(ticket, task))
        self._hand_out()

    def finished(self) -> tuple[int, Any]:
        while True:
            usable = self._hand_out()
            if not usable and not self._running:
                raise LfnetError(
                    "No worker is left: each has gone, or its device keeps failing. What has finished is kept. "
                    "Check the workers with lfnet doctor, then run the same command again."
                )
            for task in self._waiting:
                if self._is_hopeless(task, usable):
                    self._waiting.remove(task)
                    return task.ticket, task.failures[-1].result
            if (ended := self.crew.wait()) and (done := self._take_in(ended)):
                self._hand_out()  # before the caller stores the result, which takes a while
                return done.ticket, ended.result

    def _hand_out(self) -> list[str]:
        """Returns the workers that can be counted on."""
        present, now = self.crew.present(), time.monotonic()
        self._last_seen |= dict.fromkeys(present, now)
        expected = (worker for worker, seen in self._last_seen.items() if now - seen <= RETURN_SECONDS)
        usable = [worker for worker in expected if worker not in self._retired]
        idle = [worker for worker in present if worker in usable and worker not in self._running]
        for worker in sorted(idle, key=lambda worker: len(self._failed[worker])):
            if self._limited and len(self._running) >= self.size:
                break
            for task in self._waiting:
                if task.kills < MOST_KILLS and task.may_go_to(worker, len(usable) == 1):
                    self._waiting.remove(task)
                    self._running[worker] = task
                    self.crew.start(worker, task.call)
                    break
        return usable

    def _is_hopeless(self, task: _Task, usable: list[str]) -> bool:
        has_a_chance = not usable or any(task.may_go_to(worker, len(usable) == 1) for worker in usable)
        return task.kills >= MOST_KILLS or not has_a_chance

    def _take_in(self, ended: Ended) -> _Task | None:
        """Returns the task if that is its end."""
        worker, task = ended.worker, self._running.pop(ended.worker)
        if ended.for_good:
            self._retire(worker, "its process has lost the GPU, and must be restarted", ended.result)
        if isinstance(ended.result, DeviceError):
            # The death of a worker that was failing anyway says nothing about the task.
            task.kills += ended.killed and not self._failed[worker]
            task.failures.append(ended)
            self._failed[worker][task] = False
            self._waiting.insert(0, task)
            return None
        if not isinstance(ended.result, Exception) and worker not in self._retired:
            self._failed[worker].clear()
            self._blame_others(task)
        return task

    def _blame_others(self, succeeded: _Task) -> None:
        for failure in succeeded.failures:
            if succeeded in (failed := self._failed[failure.worker]):
                failed[succeeded] = True
                if sum(failed.values()) >= STRIKES:
                    self._retire(failure.worker, "it keeps failing where others succeed", failure.result)

    def _retire(self, worker: str, reason: str, error: Exception) -> None:
        if worker not in self._retired:
            self._retired.add(worker)
            warn(f"Worker {worker} gets no more work: {reason}. {error}")
