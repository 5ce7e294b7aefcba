"""Other libraries' logs, whose advice is addressed to their own callers."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager


@contextmanager
def logging_only(level: int, *names: str) -> Iterator[None]:
    """The named loggers drop what is below `level`, and afterwards have their own levels again."""
    with ExitStack() as stack:
        for logger in map(logging.getLogger, names):
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(level)
        yield
