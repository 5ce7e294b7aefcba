"""Spares users Hydra's quoting where their meaning is plain: `data.target=负荷(MW)`, `data.path=my load.csv`."""

import csv
import re
from collections.abc import Sequence
from pathlib import Path

from hydra.core.override_parser.types import Quote, QuotedString

from lfnet.files import escaped

TEXT_KEYS = {
    "out",
    *(f"data.{key}" for key in ("path", "time", "target", "series", "sheet", "weather", "timezone", "clock")),
    *(f"data.{key}" for key in ("country", "decimal", "start", "end", "test_start")),
}
LIST_KEYS = {"data.known", "data.past", "data.time", "data.series"}
OPEN_GROUPS = ("trainer.", "model.per_mode.")  # any key may be set there without a leading +


def for_hydra(arguments: Sequence[str]) -> list[str]:
    sweeping = any(flag in arguments for flag in ("-m", "--multirun"))
    return [_override(argument, sweeping) for argument in arguments]


def _override(argument: str, sweeping: bool) -> str:
    key, equals, value = argument.partition("=")
    if not equals or key.startswith("-"):
        return argument
    if key.startswith(OPEN_GROUPS):
        return f"++{argument}"
    name = key.lstrip("+")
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
    return f"{key}={_quoted(value)}"


def _items(text: str) -> str:
    quote = "'" if re.search(r"(^|,)\s*'", text) else '"'
    items = next(csv.reader([text], quotechar=quote, skipinitialspace=True), [])
    return ",".join(_quoted(item.strip()) for item in items)


def _quoted(text: str) -> str:
    return QuotedString(escaped(text), Quote.single).with_quotes()
