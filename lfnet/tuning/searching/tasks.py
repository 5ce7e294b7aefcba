"""A search's tasks on the workers, each with what is to happen when it ends."""

from collections.abc import Callable
from itertools import count
from typing import Any

from lfnet.tuning.workers.pool import Workers


class Tasks:
    def __init__(self, workers: Workers) -> None:
        self.workers = workers
        self._tickets = count()
        self._then: dict[int, Callable[[Any], None]] = {}

    @property
    def has_room(self) -> bool:
        """Several workers get one task extra, so that the next to be free need not wait for this process."""
        size = self.workers.size
        return len(self._then) < size + (size > 1)

    def start(self, task: Callable[[], Any], then: Callable[[Any], None]) -> None:
        """`then` gets its result, or the exception that ended it."""
        ticket = next(self._tickets)
        self._then[ticket] = then
        self.workers.submit(ticket, task)

    def wait_for_one(self) -> None:
        ticket, result = self.workers.finished()
        self._then.pop(ticket)(result)

    def wait_for_all(self) -> None:
        while self._then:
            self.wait_for_one()
