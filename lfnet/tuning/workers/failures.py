"""A task's failure as a result of one line, so that it does not end the tasks beside it."""

import gc
import os
import sys
from collections.abc import Callable
from typing import Any

from lfnet.devices import device_failure
from lfnet.errors import DeviceError, LfnetError


class LostGpuError(DeviceError):
    """After it, the process cannot use its GPU again."""


def result_of(task: Callable[[], Any]) -> Any:
    """A failure comes back as a new exception, which can be sent between processes and holds no tensor."""
    try:
        return task()
    except Exception as error:
        if fault := device_failure(error):
            return DeviceError(str(fault))
        if os.environ.get("LFNET_DEBUG") and not isinstance(error, LfnetError):
            raise
        return LfnetError(error_line(error))


def error_line(error: BaseException) -> str:
    first = str(error).strip().partition("\n")[0]
    return first if isinstance(error, LfnetError) else f"{type(error).__name__}: {first}"


def release_gpu() -> bool:
    """Leaves its memory to whoever shares it. False if CUDA has had an error that lasts as long as the process."""
    torch = sys.modules.get("torch")
    if torch is None or not torch.cuda.is_initialized():
        return True
    gc.collect()  # a Trainer and its module refer to each other
    try:
        torch.cuda.synchronize()
        torch.cuda.empty_cache()
    except RuntimeError as error:
        return "out of memory" in str(error)  # too full even to begin, which may pass
    return True
