"""How a file was read: for the terminal, as JSON, and as a clean CSV."""

import json
import sys
from collections.abc import Iterable
from dataclasses import asdict
from itertools import count
from typing import Any

import pandas as pd
from rich.console import Console
from rich.table import Table

from lfnet.data.reading import Reading
from lfnet.data.reading.choices import step_text
from lfnet.data.reading.formats.sources import input_files
from lfnet.data.roles import is_issue_column, role_of
from lfnet.data.series import ONLY, by_series
from lfnet.data.versions import issue_columns
from lfnet.files import csv_text, refuse_input, write_text
from lfnet.report.terminal import printable

_MOST_SHOWN = 40


def facts(reading: Reading) -> dict[str, Any]:
    frame, load = reading.frame, reading.frame["load"]
    series = {name: _series_facts(rows) for name, rows in by_series(frame).items()}
    inputs = [name for name in frame.columns[1:] if name != "series" and not is_issue_column(name)]
    minutes = reading.step.total_seconds() / 60
    return {
        "target": reading.target,
        "time": reading.time,
        "series": reading.options.get("series") if ONLY in series else list(series),
        "step_minutes": int(minutes) if minutes.is_integer() else minutes,
        "timezone": None if frame.index.tz is None else str(frame.index.tz),
        "rows": len(frame),
        "start": frame.index.min().isoformat(),
        "end": frame.index.max().isoformat(),
        "last_load": frame.index[load.notna()].max().isoformat(),
        "missing": sum(one["missing"] for one in series.values()),
        "future_rows": sum(one["future_rows"] for one in series.values()),
        "by_series": {} if ONLY in series else series,
        "load": {"min": load.min(), "mean": load.mean(), "max": load.max()},
        "columns": [_column_facts(name, reading) for name in inputs],
        "ignored": reading.ignored,
        "repairs": [asdict(repair) for repair in reading.repairs],
        "notes": list(reading.notes),
        "options": reading.options,
    }


def _series_facts(frame: pd.DataFrame) -> dict[str, Any]:
    load = frame["load"]
    last = load.last_valid_index()
    return {
        "start": frame.index[0].isoformat(),
        "last_load": last.isoformat(),
        "rows": len(frame),
        "missing": int(load[:last].isna().sum()),
        "future_rows": int((frame.index > last).sum()),
        "mean": load.mean(),
    }


def _column_facts(name: str, reading: Reading) -> dict[str, Any]:
    role, is_known = role_of(name), name in reading.known
    issues = next(n for n in count() if issue_columns(name, n + 1)[1] not in reading.frame)
    return {
        "name": name,
        "role": "weather" if is_known and role == "other" else role,
        "known": is_known,
        "missing": int(reading.frame[name].isna().sum()),
    } | ({"issues": issues} if issues else {})


def as_json(reading: Reading) -> str:
    is_utf8 = (sys.stdout.encoding or "utf-8").lower() == "utf-8"
    return json.dumps(facts(reading), indent=2, ensure_ascii=not is_utf8)


def show(reading: Reading, written: str | None = None) -> None:
    found = facts(reading)
    start, last = (found[edge].replace("T", " ") for edge in ("start", "last_load"))
    rows = "{rows:,}, of which {missing:,} missing and {future_rows:,} after the last load".format(**found)
    overview = [
        ("load", reading.target),
        ("series", f"{len(found['series']):,}" if found["by_series"] else found["series"]),
        ("time", reading.time),
        ("step", step_text(reading.step.total_seconds())),
        ("period", f"{start} to {last} (interval starts)"),
        ("time zone", found["timezone"]),
        ("rows", rows),
        ("range", "{min:,.7g} to {max:,.7g}, mean {mean:,.7g}".format(**found["load"])),
    ]
    columns = [(c["name"], c["role"], _use(c), c["missing"]) for c in found["columns"]]
    columns += [(name, what, "not used", "") for name, what in reading.ignored.items()]
    series = []
    for name, one in found["by_series"].items():
        edges = (one[edge][:16].replace("T", " ") for edge in ("start", "last_load"))
        series.append((name, *edges, f"{one['missing']:,}", f"{one['mean']:,.6g}"))
    repairs = [
        (r.kind, f"{r.count:,}", f"{r.first_row} {r.file or ''}", r.first_time or "", r.detail)
        for r in reading.repairs
    ]
    console = Console(markup=False, emoji=False, highlight=False)
    console.print(_table([], [row for row in overview if row[1]]))
    if series:
        console.print("", _table(["series", "start", "last load", "missing", "mean"], _first(series)))
    if columns:
        console.print("", _table(["column", "role", "use", "missing"], _first(columns)))
    headings = ["found", "count", "first row", "time", "what was done"]
    # The repairs of a weather file are among the notes.
    has_others = any(", first at row " in note for note in reading.notes)
    sound = "The load needed no repair." if has_others else "Nothing needed repair."
    console.print("", _table(headings, repairs) if repairs else sound, sep="\n")
    for line in (*reading.notes, *([f"Wrote {written}."] if written else [])):
        console.print(printable(line), soft_wrap=True)


def _use(column: dict[str, Any]) -> str:
    use = "known in advance" if column["known"] else "past only"
    return f"{use}, up to {column['issues']} issues a step" if "issues" in column else use


def _table(headings: list[str], rows: Iterable[tuple[Any, ...]]) -> Table:
    table = Table(box=None, show_header=bool(headings), pad_edge=False)
    for heading in headings or ["", ""]:
        table.add_column(heading, overflow="fold")
    for row in rows:
        table.add_row(*(printable(cell) for cell in row))
    return table


def _first(rows: list[Any]) -> list[Any]:
    more = len(rows) - _MOST_SHOWN
    return [*rows[:_MOST_SHOWN], (f"and {more:,} more",)] if more > 0 else rows


def write_clean(reading: Reading, path: str, sources: Iterable[str | None]) -> None:
    refuse_input(path, input_files(*sources))
    table = reading.as_filed()
    table["timestamp"] = table["timestamp"].astype(str)
    write_text(path, csv_text(table))
