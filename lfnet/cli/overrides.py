"""Spares users Hydra's quoting where their meaning is plain: `data.target=负荷(MW)`, `data.path=my load.csv`."""

import csv
import re
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import unquote

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString

from lfnet.files import escaped
from lfnet.presets import preset_names

TEXT_KEYS = {
    "out",
    "search.storage",
    "search.scheduler",
    "model.pretrained",
    "model.revision",
    *(f"data.{key}" for key in ("path", "time", "target", "series", "sheet", "weather", "timezone", "clock")),
    *(f"data.{key}" for key in ("country", "decimal", "start", "end", "test_start", "time_format")),
}
LIST_KEYS = {"plugins", "data.known", "data.past", "data.time", "data.series", "data.target"}
OPEN_GROUPS = ("trainer.", "model.per_mode.", "search.options.")  # any key may be set there without a +
MULTIRUN = ("-m", "--multirun")
SHOWING = ("-c", "--cfg", "-i", "--info", "-h", "--help")


def for_hydra(arguments: Sequence[str]) -> list[str]:
    sweeping = any(flag in arguments for flag in MULTIRUN)
    others = [_override(argument, sweeping) for argument in arguments if argument not in MULTIRUN]
    return ["-m", *others] if sweeping else others  # Hydra refuses a flag between two overrides


def without_password(arguments: Sequence[str]) -> tuple[list[str], str | None]:
    """Takes a database's password out of its URL: Hydra repeats overrides in its errors and its files."""
    passwords = []

    def take(match: re.Match[str]) -> str:
        passwords.append(unquote(match["password"]))
        return match["before"]

    places = (
        r"(?P<before>[?&])password=(?P<password>[^&'\"]*)&?",
        r"(?P<before>://[^:/]*):(?P<password>.*)(?=@)",
    )
    cleaned = list(arguments)
    for place in places:
        cleaned = [re.sub(place, take, a) if re.search("storage|postgres.*://", a) else a for a in cleaned]
    return cleaned, passwords[-1] if passwords else None


def with_ranges(overrides: Sequence[str]) -> list[str]:
    """Lets a search take ranges without `-m`, which Hydra would insist on."""
    if not any(override.partition("=")[0] in MULTIRUN + SHOWING for override in overrides):
        for position, override in enumerate(overrides):
            is_setting = re.match(r"\+*(model|decomp|task|trainer)\..*=", override)
            if is_setting and OverridesParser.create().parse_overrides([override])[0].is_sweep_override():
                return ["-m", *overrides[:position], "hydra.sweeper.grids=false", *overrides[position:]]
    return list(overrides)


def _override(argument: str, sweeping: bool) -> str:
    key, equals, value = argument.partition("=")
    if not equals or key.startswith("-"):
        return argument
    if key.startswith(OPEN_GROUPS):
        return f"++{argument}"
    name = key.lstrip("+")
    if name.isalpha() and preset_names(name) and re.fullmatch(r"[-+]?[\d.]+|true|false", value, re.I):
        return f"{key}={quoted(value)}"  # Hydra crashes on a group's choice that is not text
    if value == "null" or name not in TEXT_KEYS | LIST_KEYS:
        return argument
    if name in LIST_KEYS and (bracketed := re.fullmatch(r"\[(.*)\]", value)):
        return f"{key}=[{_items(bracketed[1])}]"
    if name not in TEXT_KEYS:
        return f"{key}=[{_items(value)}]"
    if re.fullmatch(r"'.*'|\".*\"", value):  # the user speaks Hydra
        return argument
    if sweeping and "," in value and not Path(value).exists():
        return f"{key}={_items(value)}"
    return f"{key}={quoted(value)}"


def _items(text: str) -> str:
    quote = "'" if re.search(r"(^|,)\s*'", text) else '"'
    items = next(csv.reader([text], quotechar=quote, skipinitialspace=True), [])
    return ",".join(quoted(item.strip()) for item in items)


def quoted(text: str) -> str:
    return QuotedString(escaped(text), Quote.single).with_quotes()
