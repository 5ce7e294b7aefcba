"""Finds a network, decomposition or optimizer by name: the class `name = "x"` lives in the file `x.py`."""

import inspect
import pkgutil
from collections.abc import Mapping
from importlib import import_module
from typing import Any, Generic, TypeVar

from lfnet.errors import unknown

Part = TypeVar("Part")


class Registry(Generic[Part]):
    def __init__(self, kind: str, package: str) -> None:
        self.kind = kind
        self.package = package

    def names(self) -> list[str]:
        return [module for module in self._modules() if self._class_in(module)]

    def get(self, name: str) -> type[Part]:
        """Imports only that part's file."""
        part = self._class_in(name) if name in self._modules() else None
        if part is None:
            raise unknown(self.kind, name, self.names())
        return part

    def build(self, name: str, options: Mapping[str, Any], *arguments: Any) -> Part:
        """`part(*arguments, **options)`, with a clear error for an option it does not take."""
        part = self.get(name)
        accepted = list(inspect.signature(part).parameters)[len(arguments) :]
        for option in options:
            if option not in accepted:
                raise unknown(f"{name} option", option, accepted)
        return part(*arguments, **options)

    def _modules(self) -> list[str]:
        return [module.name for module in pkgutil.iter_modules(import_module(self.package).__path__)]

    def _class_in(self, module: str) -> type[Part] | None:
        members = vars(import_module(f"{self.package}.{module}")).values()
        return next((m for m in members if isinstance(m, type) and vars(m).get("name") == module), None)
