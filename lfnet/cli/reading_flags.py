"""The flags that several commands share: how a file is read, and where a model's own parts are."""

from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from typing import Any

_FLAGS = {
    "time": ("COLUMN", "the time column, or several joined by commas"),
    "target": ("COLUMN", "the load column; several, joined by commas, are a series each"),
    "series": ("ID", "the zone or meter to take; for several: A,B, their column's name, or all"),
    "sheet": ("NAME", "the sheet of a workbook, by name or by position from 0"),
    "weather": ("FILE", "a second file with weather, joined on time"),
    "timezone": ("ZONE", "the zone of the file's clock, such as Europe/Berlin"),
    "resample": ("STEP", "average to a coarser step, such as 1h"),
    "stamps": ("start|end", "whether a stamp names the start or the end of its interval"),
    "dayfirst": ("true|false", "whether 01/02/2024 is 1 February"),
    "decimal": ("point|comma", "the decimal mark"),
    "encoding": ("NAME", "the text encoding, such as gbk or cp1252"),
    "zeros": ("auto|load|missing", "what a load of 0 is; auto: load if a column explains it or zeros recur"),
    "time_format": ("CODES", "how the times are written, in strptime's codes, such as '%%m%%d%%Y %%H:%%M'"),
    "weather_timezone": ("ZONE", "the zone of the weather's clock, where that is not the load's"),
}
_SWITCHES = {
    "sum": "add the chosen columns or registers into one load",
    "cumulative": "the file holds a meter's running total, whose increases are the load",
}


def add_reading_flags(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("reading the file (each is detected where it can be)")
    for name, (value, meaning) in _FLAGS.items():
        group.add_argument(f"--{name.replace('_', '-')}", metavar=value, help=meaning)
    for name, meaning in _SWITCHES.items():
        group.add_argument(f"--{name}", action=BooleanOptionalAction, help=meaning)


def add_plugins_flag(parser: ArgumentParser) -> None:
    meaning = "a Python file that registers parts of your own, which the model uses; may be repeated"
    parser.add_argument("--plugins", metavar="FILE.py", action="append", help=meaning)


def reading_options(namespace: Namespace) -> dict[str, Any]:
    """The flags that were given, as keywords of `read`."""
    return {name: value for name in _FLAGS | _SWITCHES if (value := getattr(namespace, name)) is not None}
