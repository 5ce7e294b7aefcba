"""A package's public names, imported on first use, so that none pays for another's torch, pandas or numba."""

import sys
from collections.abc import Callable, Mapping
from importlib import import_module
from importlib.util import find_spec
from typing import Any


def lazy_names(
    package: str, modules: Mapping[str, str]
) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """Its `__getattr__`, and the `__dir__` that `help()` reads. `modules` says where in it each name lives."""

    def find(name: str) -> Any:
        if name in modules:
            return getattr(import_module(f"{package}.{modules[name]}"), name)
        if (
            name.isidentifier() and name[0] != "_" and find_spec(f"{package}.{name}")
        ):  # as in lfnet.members.Member
            return import_module(f"{package}.{name}")
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return find, lambda: sorted({*vars(sys.modules[package]), *modules})
