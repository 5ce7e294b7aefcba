"""Sorts a command line's sweeps into the axes of a grid and the ranges of a search."""

import hashlib
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any, Self

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import IntervalSweep, Override, RangeSweep
from omegaconf import DictConfig

from lfnet.errors import LfnetError, unknown
from lfnet.tuning.searching.space import is_tunable

LONGEST_NAME = 100
PLACES = ("overwrite", "search.workers", "search.scheduler")  # they do not change what a grid computes


@dataclass(frozen=True)
class Point:
    overrides: list[str]
    label: str  # the overrides that tell it from the others
    is_search: bool

    @property
    def name(self) -> str:
        """Of its folder."""
        whole = self.label.replace(" ", ",")
        name = re.sub(r"[^\w.=,-]+", "_", whole)[:LONGEST_NAME]
        return name if name == whole else f"{name}_{_digest([self.label])}"


@dataclass(frozen=True)
class Grid:
    points: list[Point]
    ranges: dict[str, Any]  # for the points that are searches
    arguments: Sequence[str]

    @classmethod
    def parse(cls, arguments: Sequence[str], compose: Callable[[list[str]], DictConfig]) -> Self:
        """Composes every point, so that a mistake in the last does not wait for the first."""
        parsed = OverridesParser.create().parse_overrides(list(arguments))
        overrides = list({one.key_or_group: one for one in parsed}.values())  # the last of a key counts
        swept = [one for one in overrides if one.is_sweep_override()]
        if any(one.key_or_group == "out" for one in swept):
            raise LfnetError("out= takes one folder, in which each run gets its own. Give it no comma.")
        tunable = [one for one in swept if is_tunable(one.key_or_group)]
        axes = [one for one in swept if not is_tunable(one.key_or_group)]
        fixed = [str(one.input_line) for one in overrides if not one.is_sweep_override()]
        points = []
        for outer in product(*map(_values, axes)):
            is_search = compose([*fixed, *outer]).search.name != "none"
            for inner in product(*map(_values, [] if is_search else tunable)):
                chosen = [*outer, *inner]
                if inner:
                    compose([*fixed, *chosen])
                points.append(Point([*fixed, *chosen], " ".join(map(_label, chosen)), is_search))
        searching = any(point.is_search for point in points)
        return cls(points, {one.key_or_group: _range(one) for one in tunable if searching}, arguments)

    def default_folder(self) -> Path:
        """Named after the command, so that the same command finds it again."""
        lines = [line for line in self.arguments if line.partition("=")[0] not in PLACES]
        return Path("runs", f"grid_{_digest(sorted(lines))}")


def _values(sweep: Override) -> list[str]:
    if not sweep.is_discrete_sweep():
        cure = "Add search=tpe, or list" if is_tunable(sweep.key_or_group) else "List"
        raise LfnetError(f"A grid cannot run the interval of {sweep.key_or_group}. {cure} its values: a,b,c.")
    values = dict.fromkeys(sweep.sweep_string_iterator())
    if not values:
        raise LfnetError(f"{sweep.input_line} holds no value. Give a range that rises.")
    return [f"{sweep.get_key_element()}={value}" for value in values]


def _range(sweep: Override) -> Any:
    value: Any = sweep.value()
    if stray := sorted(value.tags - {"log"}):
        raise unknown(f"tag of {sweep.key_or_group}", stray[0], ["log"])
    log = {"log": True} if value.tags else {}
    if isinstance(value, IntervalSweep):
        return {"low": value.start, "high": value.end, **log}
    values: list[Any] = [one.value() for one in OverridesParser.create().parse_overrides(_values(sweep))]
    if not isinstance(value, RangeSweep):
        return values
    return {"low": min(values), "high": max(values), **(log or {"step": abs(value.step)})}


def _label(override: str) -> str:
    return override.lstrip("+").replace("'", "")


def _digest(lines: Sequence[str]) -> str:
    return hashlib.sha256("\n".join(lines).encode(errors="replace")).hexdigest()[:8]
