"""Compiles loops with numba. Its cache on disk saves seconds, and no fault of that cache stops the work."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from numba.core.caching import FunctionCache


class _OptionalCache(FunctionCache):
    """Unpickling a cut file may raise anything."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(Exception):
            return super().load_overload(sig, target_context)
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except Exception:
            # The index is unreadable, or names code that was never written. The next process begins anew.
            with suppress(OSError):
                self.flush()


def compiled(function: Callable[..., Any], **options: Any) -> Any:
    """`numba.njit`, without the GIL and with numpy's division by zero."""
    dispatcher: Any = numba.njit(nogil=True, error_model="numpy", **options)(function)
    with suppress(RuntimeError, OSError):  # numba finds no folder that it may write to
        dispatcher._cache = _OptionalCache(function)  # what cache=True does with its own class
    return dispatcher
