"""Finds a part by name. A built-in class with `name = "x"` lives in the file `x.py`; others are registered."""

import inspect
import pkgutil
from collections.abc import Mapping
from importlib import import_module
from typing import Any, Generic, TypeVar

from lfnet.errors import LfnetError, unknown
from lfnet.plugins import load_installed
from lfnet.presets import OUTSIDE, SPACE, preset_names, shared_keys

Part = TypeVar("Part")

# These mean something else where names stand.
RESERVED = ("forecast", "actual", "error_scale", "network", "ssa")
# Built-in parts whose names were once free. Users' parts have them, and go first where they are registered.
LATER_NAMES = {"model": ("gru", "bilstm", "chronos"), "decomp": ("ceemdan",), "search": ("cmaes",)}


class UnknownPart(LfnetError):
    kind: str
    name: str


class Registry(Generic[Part]):
    """The subclasses of `base`. `group` is their config group; lfnet gives their first `given` arguments."""

    def __init__(self, kind: str, base: type, group: str, given: int = 0) -> None:
        self.kind, self.group, self.given = kind, group, given
        self.package = base.__module__.rpartition(".")[0]
        self.outside: dict[str, type[Part]] = {}
        base._registry = self  # type: ignore[attr-defined]

    def names(self) -> list[str]:
        load_installed()
        return list(dict.fromkeys([*filter(self._built_in, self._modules()), *self.outside]))

    def find(self, name: str) -> type[Part] | None:
        """Imports only that part's file."""
        built_in = self._built_in(name) if name in self._modules() else None
        if built_in and name not in LATER_NAMES[self.group]:
            return built_in
        load_installed()
        return self.outside.get(str(name), built_in)

    def get(self, name: str) -> type[Part]:
        if part := self.find(name):
            return part
        raise self._unknown(name)

    def require_as_saved(self, name: str, options: Mapping[str, Any]) -> None:
        """A built-in part is saved with all its options. Others tell of a user's part of the same name."""
        if name not in LATER_NAMES[self.group] or (part := self.get(name)) is self.outside.get(name):
            return
        if set(options) != set(list(defaults_of(part))[self.given :]):
            raise self._unknown(name)

    def _unknown(self, name: str) -> UnknownPart:
        error = UnknownPart(str(unknown(self.kind, name, self.names())))
        error.kind, error.name = self.kind, name
        return error

    def build(self, name: str, options: Mapping[str, Any], *arguments: Any) -> Part:
        """`part(*arguments, **options)`, with a clear error for an option it does not take."""
        part = self.get(name)
        accepted = list(defaults_of(part))[len(arguments) :]
        for option in options:
            if option not in accepted:
                raise unknown(f"{name} option", option, accepted)
        return part(*arguments, **options)

    def require_registered(self, part: type) -> None:
        """Loading finds a class by its name alone, so under a parent's name it would come back as the parent."""
        name = getattr(part, "name", "")
        if self.find(name) is not part and not self._redefines(name, part):
            raise LfnetError(
                f"The {self.kind} {part.__name__} is not registered, so it could not be loaded again. Give the "
                "class a name of its own, and put @lfnet.register above it."
            )

    def add(self, part: type[Part]) -> None:
        name = vars(part).get("name")
        if not isinstance(name, str) or not (name.isidentifier() and name.isascii()):
            raise LfnetError(f'{part.__name__} needs a name of its own, one word as in name = "my_part".')
        is_free = name in LATER_NAMES[self.group] and name not in OUTSIDE.get(self.group, {})
        if name in (*RESERVED, *preset_names(self.group)) and not (is_free or self._redefines(name, part)):
            raise LfnetError(f"The name {name!r} is taken. Give {part.__name__} another.")
        # Refused now, but read again at each use, since another decorator may yet follow.
        self.preset_of(part)
        OUTSIDE.setdefault(self.group, {})[name] = lambda: {"name": name, **self.preset_of(part)}
        self.outside[name] = part

    def preset_of(self, part: type[Part]) -> dict[str, Any]:
        """What its YAML file would hold."""
        arguments = list(defaults_of(part).items())
        given, options = dict(arguments[: self.given]), dict(arguments[self.given :])
        if len(given) < self.given or any(
            value not in (inspect.Parameter.empty, None) for value in given.values()
        ):
            raise LfnetError(
                f"{part.__name__} must be built as (channels, length, **options). Take both first."
            )
        for key, default in options.items():
            if key in ("name", SPACE) or key in self.taken_keys():
                cure = "Drop its annotation" if key == "name" else "Rename it"
                raise LfnetError(f"{self.group}.{key} is one of lfnet's keys. {cure} in {part.__name__}.")
            options[key] = _as_in_yaml(default, f"{part.__name__}'s option {key}")
        return options | {SPACE: dict(getattr(part, SPACE, {}))}

    def taken_keys(self) -> list[str]:
        return shared_keys(self.group)

    def _redefines(self, name: str, part: type) -> bool:
        """A notebook's cell that runs again defines the same class anew."""
        return name in self.outside and self.outside[name].__qualname__ == part.__qualname__

    def _modules(self) -> list[str]:
        return [module.name for module in pkgutil.iter_modules(import_module(self.package).__path__)]

    def _built_in(self, module: str) -> type[Part] | None:
        members = vars(import_module(f"{self.package}.{module}")).values()
        return next((m for m in members if isinstance(m, type) and vars(m).get("name") == module), None)


def _as_in_yaml(default: Any, option: str) -> Any:
    if isinstance(default, list | tuple):
        return [_as_in_yaml(item, option) for item in default]
    if isinstance(default, dict) and all(isinstance(key, str) for key in default):
        return {key: _as_in_yaml(item, option) for key, item in default.items()}
    if default is None or isinstance(default, str | int | float):
        return default
    raise LfnetError(f"{option} needs a default: a number, a text, None, a tuple, or a dictionary by text.")


def defaults_of(part: type) -> dict[str, Any]:
    """The constructor's arguments."""
    parameters = inspect.signature(part).parameters.values()
    if any(p.kind in (p.VAR_POSITIONAL, p.VAR_KEYWORD) for p in parameters):
        raise LfnetError(f"{part.__name__} takes *args or **kwargs, which cannot be saved. Name each option.")
    return {p.name: p.default for p in parameters}


def options_of(part: Any) -> dict[str, Any]:
    """The arguments that a decomposition or a member was built with, which it keeps under their names."""
    keys = defaults_of(type(part))
    if lost := [key for key in keys if not hasattr(part, key)]:
        raise LfnetError(
            f"{type(part).__name__} must keep its option as self.{lost[0]}, to be saved with it."
        )
    return {key: getattr(part, key) for key in keys}
