"""How zeros are read, and what a reading passes on about them, so that a shorter file is read the same way."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from lfnet.data.series import ONLY
from lfnet.data.versions import listed
from lfnet.errors import require_choice, warn

RULES = ("auto", "load", "missing")
WEEKLY = "weekly"  # the rule of models saved without one: zeros are load only if they repeat daily or weekly
LEARNED = ("plans", "pauses")  # among a reading's options
KEYS = ("zeros", *LEARNED, "known", "past", "country")  # of the hints; the last three are a model's settings
CARRIED = "zeros"  # the key in a frame's attrs. It holds JSON, since pandas copies attrs at every operation

Pauses = list[list[int]]  # of each run of zeros: its start on the wall clock and its length, in seconds


@dataclass
class ZeroRule:
    name: str = "auto"
    known: list[str] = field(default_factory=list)  # the columns that the user has declared
    country: str | None = None
    follows_longer_file: bool = False
    # These two grow as a source is read.
    plans: list[str] = field(default_factory=list)  # the columns that have explained zeros
    pauses: dict[str, Pauses] = field(default_factory=dict)  # by series

    @classmethod
    def of(cls, given: str | None, hints: Mapping[str, Any], attrs: Mapping[Any, Any]) -> Self:
        """From the option, an earlier reading's hints, and the attrs of a frame that was read before."""
        carried = carried_by(attrs)
        inherited = (found["zeros"] for found in (hints, carried) if found.get("zeros", "auto") != "auto")
        name = checked_rule(next(inherited, "auto") if given is None else given)
        if name == "load" and carried.get("blanked"):
            warn(
                "Zeros were blanked when this frame was read, and stay so. Give zeros='load' to that reading."
            )
        rule = cls(name, hints.get("known", []), hints.get("country"), hints.get("zeros") == "auto")
        for found in (hints, carried):
            rule.plans += found.get("plans", [])
            for series, pauses in found.get("pauses", {}).items():
                rule.pauses[series] = rule.pauses.get(series, []) + pauses
        return rule

    def own_name(self, series: str) -> str:
        """A series that stands alone needs no name to be known again."""
        return next(iter(self.pauses)) if len(self.pauses) == 1 and series == ONLY else series

    def options(self) -> dict[str, Any]:
        learned = {"plans": sorted(set(self.plans)), "pauses": {s: p for s, p in self.pauses.items() if p}}
        return {"zeros": self.name} | {key: value for key, value in learned.items() if value}

    def attrs(self, has_blanked: bool) -> dict[str, str]:
        """Blanking takes the first zeros out of a frame, and with them the proof that the later ones recur."""
        options = self.options() | ({"blanked": True} if has_blanked else {})
        return {} if options == {"zeros": "auto"} else {CARRIED: json.dumps(options)}


def checked_rule(name: Any) -> str:
    if name != WEEKLY:
        require_choice("data.zeros rule", name, RULES)
    return name


def carried_by(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    """The options on zeros of the reading that made a frame."""
    try:
        return {"zeros": "auto"} | json.loads(attrs[CARRIED])
    except (KeyError, TypeError, ValueError):  # attrs are the user's too
        return {"zeros": "auto"}


def zero_hints(options: Mapping[str, Any], inputs: Mapping[str, Any]) -> dict[str, Any]:
    """A reading's `options` on zeros, with those of a model's `inputs` that may explain some."""
    named = {key: listed(inputs.get(key)) for key in ("known", "past")}
    hints = {**options, **named, "country": inputs.get("country")}
    return {key: hints[key] for key in KEYS if hints.get(key)}
