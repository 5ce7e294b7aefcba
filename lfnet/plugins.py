"""Parts from outside: the decorator, and the three ways in which they reach a process."""

import hashlib
import inspect
import os
import re
import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache, partial
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TypeVar

from lfnet.errors import LfnetError, warn

ENTRY_POINTS = "lfnet.plugins"

Part = TypeVar("Part", bound=type)

_parts: dict[tuple[str, str], type] = {}  # by the registry's kind and the name
_files: dict[str, Path] = {}  # by the name of their module


def register(part: Part) -> Part:
    """Makes a network, decomposition, optimizer or member of your own usable by its `name`.

    It is then a choice like those built in: `model=NAME`, `decomp=NAME`, `search=NAME`, or an item of
    `model.members`. The constructor's arguments become its config keys, and a class attribute `space` gives
    the ranges that a search tries. The command line finds the class through `plugins=FILE` or the
    entry-point group `lfnet.plugins`. A saved model holds only its name, so register it before loading.

    Args:
        part: a subclass of `lfnet.models.Encoder`, `lfnet.decomp.Decomposer`, `lfnet.optimizers.Optimizer`
            or `lfnet.members.Member`, with a `name` of its own and a default for each option.

    Returns:
        The same class.

    Example:
        >>> import lfnet
        >>> @lfnet.register
        ... class DayMean(lfnet.members.Member):
        ...     name = "day_mean"
        ...     def forecast(self, known):
        ...         return known.recent_load(known.task.day).mean(1, keepdims=True).repeat(known.width, 1)
        >>> forecaster = lfnet.Forecaster({"members": ["network", "ridge", "day_mean"]})
    """
    registry = registry_of(part)
    registry.add(part)
    _parts[registry.kind, vars(part)["name"]] = part
    return part


def registry_of(part: Any) -> Any:
    if not isinstance(part, type) or not hasattr(part, "_registry"):
        raise LfnetError(
            f"{part!r} is no class of a part. Derive one from lfnet.models.Encoder, lfnet.decomp.Decomposer, "
            "lfnet.optimizers.Optimizer or lfnet.members.Member."
        )
    return part._registry


@cache
def load_installed() -> None:
    """Imports what installed packages offer. A broken one stops no work that does not need it."""
    from importlib.metadata import entry_points

    for entry in entry_points(group=ENTRY_POINTS):
        try:
            if isinstance(offered := entry.load(), type):
                register(offered)
        except Exception as error:
            warn(
                f"The plugin {entry.value} is left out ({type(error).__name__}: {error}). Mend or remove it."
            )


def load_files(paths: Iterable[str | os.PathLike[str]] | str | None) -> None:
    """Imports each as an ordinary module, so that spawned processes find its classes too."""
    for given in [paths] if isinstance(paths, str) else paths or ():
        path = Path(str(given)).expanduser().resolve()
        if path.suffix != ".py" or not path.is_file():
            raise LfnetError(f"The plugin {given} is no Python file. Give the .py file that has your parts.")
        if str(path.parent) not in sys.path:
            sys.path.append(str(path.parent))
        spec = None if "." in path.stem or path.stem == "__main__" else find_spec(path.stem)
        if spec is None or Path(spec.origin or "").resolve() != path:
            raise LfnetError(f"The plugin {given} has a name that is taken, or has a dot. Rename the file.")
        try:
            import_module(path.stem)
        except Exception as error:
            cause = error if isinstance(error, LfnetError) else f"{type(error).__name__}: {error}."
            raise LfnetError(f"The plugin {given} failed. {cause} LFNET_DEBUG=1 shows where.") from error
        _files[path.stem] = path


def source_digest(config: object) -> str:
    """Of the code of the outside parts that `config` names, or "" if none. After an edit nothing may resume."""
    sources, words = [], set(re.findall(r"\w+", str(config)))
    for (_, name), part in sorted(_parts.items()):
        if name in words:
            sources.append(name)
            with suppress(OSError, TypeError, KeyError):  # a notebook may keep no source
                in_script = part.__module__ == "__main__"  # whose other lines may change
                sources.append(inspect.getsource(part if in_script else sys.modules[part.__module__]))
    return hashlib.sha256("".join(sources).encode()).hexdigest()[:16] if sources else ""


def with_parts(task: Callable[[], Any]) -> Callable[[], Any]:
    """For a worker: the task, after it has registered what this process has."""
    parts = [part for part in _parts.values() if part.__module__ not in _files]
    return partial(_run_with, list(_files.values()), parts, task)


def _run_with(files: list[Path], parts: list[type], task: Callable[[], Any]) -> Any:
    load_files(files)
    for part in parts:
        register(part)
    return task()
