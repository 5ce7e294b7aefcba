"""How a file was read: for the terminal, as JSON, and as a clean CSV."""

import json
import re
import sys
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.table import Table

from lfnet.data.reading import Reading
from lfnet.data.reading.choices import step_text
from lfnet.data.reading.sources import paths_of
from lfnet.data.roles import role_of
from lfnet.errors import LfnetError
from lfnet.files import csv_text, write_text

_MOST_COLUMNS_SHOWN = 40


def facts(reading: Reading) -> dict[str, Any]:
    frame, load = reading.frame, reading.frame["load"]
    last = load.last_valid_index()
    minutes = reading.step.total_seconds() / 60
    return {
        "target": reading.target,
        "time": reading.time,
        "series": reading.options.get("series"),
        "step_minutes": int(minutes) if minutes.is_integer() else minutes,
        "timezone": None if frame.index.tz is None else str(frame.index.tz),
        "rows": len(frame),
        "start": frame.index[0].isoformat(),
        "end": frame.index[-1].isoformat(),
        "last_load": last.isoformat(),
        "missing": int(load[:last].isna().sum()),
        "future_rows": int((frame.index > last).sum()),
        "load": {"min": load.min(), "mean": load.mean(), "max": load.max()},
        "columns": [_column_facts(name, reading) for name in frame.columns[1:]],
        "ignored": reading.ignored,
        "repairs": [asdict(repair) for repair in reading.repairs],
        "notes": list(reading.notes),
        "options": reading.options,
    }


def _column_facts(name: str, reading: Reading) -> dict[str, Any]:
    role, is_known = role_of(name), name in reading.known
    return {
        "name": name,
        "role": "weather" if is_known and role == "other" else role,
        "known": is_known,
        "missing": int(reading.frame[name].isna().sum()),
    }


def as_json(reading: Reading) -> str:
    return json.dumps(facts(reading), indent=2, ensure_ascii=_encoding() != "utf-8")


def show(reading: Reading, written: str | None = None) -> None:
    found = facts(reading)
    start, last = (found[edge].replace("T", " ") for edge in ("start", "last_load"))
    overview = [
        ("load", reading.target),
        ("series", found["series"]),
        ("time", reading.time),
        ("step", step_text(reading.step.total_seconds())),
        ("period", f"{start} to {last} (interval starts)"),
        ("time zone", found["timezone"]),
        (
            "rows",
            "{rows:,}, of which {missing:,} missing and {future_rows:,} after the last load".format(**found),
        ),
        ("range", "{min:,.7g} to {max:,.7g}, mean {mean:,.7g}".format(**found["load"])),
    ]
    columns = [
        (
            column["name"],
            column["role"],
            "known in advance" if column["known"] else "past only",
            column["missing"],
        )
        for column in found["columns"]
    ] + [(name, what, "not used", "") for name, what in reading.ignored.items()]
    if len(columns) > _MOST_COLUMNS_SHOWN:
        columns[_MOST_COLUMNS_SHOWN:] = [(f"and {len(columns) - _MOST_COLUMNS_SHOWN:,} more", "", "", "")]
    repairs = [
        (r.kind, f"{r.count:,}", f"{r.first_row} {r.file or ''}", r.first_time or "", r.detail)
        for r in reading.repairs
    ]
    console = Console(markup=False, emoji=False, highlight=False)
    console.print(_table([], [row for row in overview if row[1]]))
    if columns:
        console.print("", _table(["column", "role", "use", "missing"], columns))
    console.print(
        "",
        _table(["found", "count", "first row", "time", "what was done"], repairs)
        if repairs
        else "Nothing needed repair.",
        sep="\n",
    )
    for line in (*reading.notes, *([f"Wrote {written}."] if written else [])):
        console.print(_printable(line), soft_wrap=True)


def _table(headings: list[str], rows: Iterable[tuple[Any, ...]]) -> Table:
    table = Table(box=None, show_header=bool(headings), pad_edge=False)
    for heading in headings or ["", ""]:
        table.add_column(heading, overflow="fold")
    for row in rows:
        table.add_row(*(_printable(str(cell)) for cell in row))
    return table


def _encoding() -> str:
    return (sys.stdout.encoding or "utf-8").lower()


def _printable(text: str) -> str:
    """Without control characters, which a terminal would obey, and without those it cannot show."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text).encode(_encoding(), "replace").decode(_encoding())


def write_clean(reading: Reading, path: str, sources: Iterable[str | None]) -> None:
    inputs = [file for source in sources if source for file in paths_of(source)]
    if Path(path).exists() and any(file.samefile(path) for file in inputs):
        raise LfnetError(f"{path} is an input file, which is never overwritten. Give -o another name.")
    table = reading.as_filed()
    table["timestamp"] = table["timestamp"].astype(str)
    write_text(path, csv_text(table))
