"""A study's results as a CSV file with a line for each run, so that the study resumes where it stopped."""

import csv
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from lfnet.files import write_text

Results = dict[str, dict[str, Any]]  # by the run's name


def read(file: Path) -> Results:
    if not file.exists():
        return {}
    with file.open(encoding="utf-8", newline="") as lines:
        rows = [row for row in csv.DictReader(lines) if None not in row.values()]
    return {row.pop("run"): {key: _number(cell) for key, cell in row.items()} for row in rows}


def add(file: Path, name: str, result: Mapping[str, Any]) -> None:
    file.parent.mkdir(parents=True, exist_ok=True)
    cells = [f"{value:.6g}" if isinstance(value, float) else value for value in result.values()]
    with file.open("a", encoding="utf-8", newline="") as lines:
        header = [] if lines.tell() else [["run", *result]]
        csv.writer(lines, lineterminator="\n").writerows([*header, [name, *cells]])


def with_tables(page: str, tables: Mapping[str, str]) -> str:
    """Each table takes the place of the one that follows its comment, `<!-- table: NAME -->`."""
    for name, table in tables.items():
        comment = f"<!-- table: {name} -->\n"
        if comment not in page:
            raise ValueError(f"The page lacks {comment}")
        before, after = page.split(comment)
        page = before + comment + table + re.sub(r"\A(\|.*\n)*", "", after)
    return page


def publish(tables: Mapping[str, str], page: Path | None) -> None:
    if page is None:
        print(*(f"{name}\n\n{table}" for name, table in tables.items()), sep="\n")
    else:
        write_text(page, with_tables(page.read_text(encoding="utf-8"), tables))


def _number(cell: str) -> float | str:
    with suppress(ValueError):
        return float(cell)
    return cell
