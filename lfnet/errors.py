"""The error and the warning that are addressed to users, and checks that raise the error."""

import math
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from importlib import import_module
from numbers import Integral, Real
from types import ModuleType
from typing import Any


class LfnetError(ValueError):
    """Bad input. The message is one line that names the cause and the cure.

    Example:
        >>> import lfnet
        >>> try:
        ...     lfnet.read_load("nowhere.csv")
        ... except LfnetError as error:
        ...     print("nowhere.csv" in str(error))
        True
    """


class DeviceError(LfnetError):
    """A failure of the device, such as memory that ran out. The same work may succeed on another."""


class LfnetWarning(UserWarning):
    """Something the user should know, which does not stop the work.

    Example:
        >>> with warnings.catch_warnings():
        ...     warnings.simplefilter("ignore", LfnetWarning)
    """


def warn(message: str) -> None:
    warnings.warn(message, LfnetWarning, stacklevel=3)


@contextmanager
def noting() -> Iterator[list[str]]:
    """Yields a list, which afterwards has lfnet's warnings, each once."""
    notes: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", LfnetWarning)
        yield notes
    notes += dict.fromkeys(str(one.message) for one in caught if issubclass(one.category, LfnetWarning))


def first_line(error: BaseException) -> str:
    """Of another library's error, to quote in a message."""
    return str(error).strip().partition("\n")[0].rstrip(".") or type(error).__name__


def missing_extra(extra: str, purpose: str) -> LfnetError:
    return LfnetError(f'{purpose} needs the {extra} extra. Run pip install ".[{extra}]" in the checkout.')


def unknown(kind: str, given: object, valid: Iterable[object]) -> LfnetError:
    """The error for a name that is not among the valid ones, with the likeliest of them first."""
    names = [str(name) for name in valid]
    close = get_close_matches(str(given), names, n=1)
    guess = f" Did you mean {close[0]!r}?" if close else ""
    return LfnetError(f"There is no {kind} {given!r}.{guess} Choose from: {', '.join(names) or 'none'}.")


def import_extra(module: str, extra: str) -> ModuleType:
    try:
        return import_module(module)
    except ImportError:
        raise LfnetError(
            f'model={extra} needs {module}. Run pip install ".[{extra}]" in the checkout.'
        ) from None


def require_choice(name: str, value: Any, valid: Iterable[Any]) -> None:
    choices = list(valid)
    if value not in choices:
        raise unknown(name, value, choices)


def require_whole(name: str, value: Any, least: int = 1) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise LfnetError(f"{name} must be a whole number of at least {least}, not {value!r}.")


def require_number(name: str, value: Any, least: float = 0.0, most: float = math.inf) -> None:
    is_number = isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
    if not is_number or not least <= value <= most:
        span = f"of at least {least:g}" if math.isinf(most) else f"from {least:g} to {most:g}"
        raise LfnetError(f"{name} must be a number {span}, not {value!r}.")
