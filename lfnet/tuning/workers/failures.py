"""A task's failure as a result of one line, so that it does not end the tasks beside it."""

import os
from collections.abc import Callable
from typing import Any

from lfnet.errors import LfnetError


def result_of(task: Callable[[], Any]) -> Any:
    try:
        return task()
    except Exception as error:
        if os.environ.get("LFNET_DEBUG") and not isinstance(error, LfnetError):
            raise
        return LfnetError(error_line(error))  # which, unlike some exceptions, can be sent between processes


def error_line(error: BaseException) -> str:
    first = str(error).strip().partition("\n")[0]
    return first if isinstance(error, LfnetError) else f"{type(error).__name__}: {first}"
