"""The user's options, checked, and the softer hints that a saved model brings."""

import codecs
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

import pandas as pd

from lfnet.data.reading.zero_rule import ZeroRule
from lfnet.errors import LfnetError, require_choice, unknown

DAY = 86_400
FINEST_STEP = 300
ALL = "all"  # as data.series
EDITION = "edition"  # among a reading's options; the first edition of the rules wrote none
_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


@dataclass(frozen=True)
class Choices:
    time: str | None = None
    target: str | None = None
    targets: tuple[str, ...] = ()  # a list in place of `target`: each column is a series
    series: str | tuple[str, ...] | None = None
    sheet: str | None = None
    timezone: tzinfo | None = None
    resample: int | None = None  # seconds
    stamps: str | None = None
    dayfirst: bool | None = None
    decimal: str | None = None
    encoding: str | None = None
    time_format: str | None = None
    sum: bool | None = None
    cumulative: bool | None = None
    weather_timezone: tzinfo | None = None
    zeros: ZeroRule = field(default_factory=ZeroRule)
    hints: Mapping[str, Any] = field(default_factory=dict)

    @property
    def keeps_names(self) -> bool:
        """Whether the hints come from named series, so that even a single one is read with its name."""
        return "series_columns" in self.hints or "series_names" in self.hints

    @property
    def is_first_edition(self) -> bool:
        """Whether the hints are a model's that learned weather as it stood, with its flags and tenths."""
        return "target" in self.hints and EDITION not in self.hints

    @property
    def hinted_targets(self) -> list[Any]:
        """The load columns of an earlier reading, whether it had one or several."""
        hint = self.hints.get("target")
        return [] if hint is None else hint if isinstance(hint, list) else [hint]

    @property
    def hinted_step(self) -> int:
        """The seconds that an earlier reading was averaged to, or 0."""
        return step_named(hint) if (hint := self.hints.get("resample")) else 0

    def names_input(self, column: str) -> bool:
        """Whether the user has declared it as an input, or a model has learned from it."""
        return any(column in self.hints.get(key, ()) for key in ("known", "past", "inputs"))

    def keeps(self, column: str) -> bool:
        """Whether it stays, though it looks like a flag, a meter's number or a station's detail."""
        return self.is_first_edition or self.names_input(column)


def checked(hints: Mapping[str, Any] | None, zeros: ZeroRule, **options: Any) -> Choices:
    given: dict[str, Any] = {name: _text(value) for name, value in options.items() if value is not None}
    for name, several in (("series", "series"), ("target", "targets")):
        if _is_list(options[name]):
            del given[name]
            given[several] = tuple(dict.fromkeys(map(str, options[name])))
            if not given[several]:
                raise LfnetError(f"data.{name} is an empty list. Name at least one, or leave it out.")
    hints = dict(hints or {})
    if zone := given.get("timezone") or hints.get("timezone"):
        given["timezone"] = zone_named(zone)
    if "resample" in given:
        given["resample"] = step_named(given["resample"])
    if "stamps" in given:
        require_choice("data.stamps", given["stamps"], ["start", "end"])
    if "weather_timezone" in given:
        given["weather_timezone"] = zone_named(given["weather_timezone"], "data.weather_timezone")
    for name in given.keys() & {"dayfirst", "sum", "cumulative"}:
        if given[name].lower() not in _TRUTH:
            raise unknown(f"data.{name}", given[name], ["true", "false"])
        given[name] = _TRUTH[given[name].lower()]
    if "decimal" in given:
        given["decimal"] = {".": "point", ",": "comma"}.get(given["decimal"], given["decimal"])
        require_choice("data.decimal", given["decimal"], ["point", "comma"])
    if "time_format" in given:
        given["time_format"] = _time_format(given["time_format"])
    if "encoding" in given:
        try:
            "".encode(codecs.lookup(given["encoding"]).name)
        except (LookupError, ValueError):
            raise unknown("data.encoding", given["encoding"], ["utf-8", "gbk", "cp932", "cp1252"]) from None
    return Choices(zeros=zeros, hints=hints, **given)


def _time_format(text: str) -> str:
    codes = re.sub(r"%[-#]", "%", text).replace("%F", "%Y-%m-%d").replace("%T", "%H:%M:%S")
    try:
        example = datetime(2024, 1, 31, 13, tzinfo=UTC)
        is_dated = datetime.strptime(example.strftime(codes), codes).date() == example.date()
    except (ValueError, re.error):
        is_dated = False
    if not is_dated or "%Z" in codes or "%z" in codes[:-1]:
        raise LfnetError(
            f"data.time_format must spell the year, month and day in strptime's codes, with an offset (%z) only "
            f"at the end, such as '%d.%m.%Y %H:%M', not {text!r}."
        )
    return codes


def _is_list(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str)


def _text(value: Any) -> str:
    return ",".join(map(str, value)) if _is_list(value) else str(value)


def zone_named(name: str, key: str = "data.timezone") -> tzinfo:
    if fixed := re.fullmatch(r"(?:UTC|GMT)?([+-])(0?\d|1[0-4])(?::?([0-5]\d))?", name.strip(), re.IGNORECASE):
        offset = timedelta(hours=int(fixed[2]), minutes=int(fixed[3] or 0))
        return timezone(offset if fixed[1] == "+" else -offset)
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        for known in available_timezones():
            if known.casefold() == name.casefold():
                return ZoneInfo(known)
    raise LfnetError(f"There is no time zone {name!r}. Give {key} like Europe/Berlin or UTC+08:00.")


def step_named(text: str) -> int:
    try:
        is_bare = re.fullmatch(r"[\d.]+", text)
        spelled = re.sub(r"(?<=\d)d$", "D", re.sub(r"^(?=[a-z])", "1", text.strip().lower()))
        seconds = 0 if is_bare else int(pd.Timedelta(spelled).total_seconds())
    except (ValueError, OverflowError):
        seconds = 0
    if seconds < FINEST_STEP or DAY % seconds:
        raise LfnetError(
            f"data.resample must be a step from 5min to 1d that divides a day, such as 1h, not {text!r}."
        )
    return seconds


def step_text(seconds: float) -> str:
    size, unit = next(
        (size, unit) for size, unit in ((DAY, "d"), (3600, "h"), (60, "min"), (1, "s")) if seconds % size == 0
    )
    return f"{int(seconds // size)}{unit}"
