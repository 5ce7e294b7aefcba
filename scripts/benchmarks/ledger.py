"""A study's results as a CSV file with a line for each run, so that the study resumes where it stopped."""

import csv
import io
import re
from argparse import ArgumentParser
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from lfnet.files import write_text
from scripts.benchmarks.runs import parser_for

Results = dict[str, dict[str, Any]]  # by the run's name


def study_parser(description: str | None) -> ArgumentParser:
    parser = parser_for(description)
    parser.add_argument(
        "--page", type=Path, help="the page whose tables are replaced; without it they are printed"
    )
    return parser


def read(file: Path) -> Results:
    rows = list(csv.DictReader(_lines(file)))
    return {row.pop("run"): {key: _number(cell) for key, cell in row.items()} for row in rows}


def add(file: Path, name: str, result: Mapping[str, Any]) -> None:
    cells = [f"{value:.6g}" if isinstance(value, float) else value for value in result.values()]
    text = io.StringIO()
    text.writelines(_lines(file))
    csv.writer(text, lineterminator="\n").writerows(
        [*([] if text.tell() else [["run", *result]]), [name, *cells]]
    )
    write_text(file, text.getvalue())


def with_tables(page: str, tables: Mapping[str, str]) -> str:
    """Each table takes the place of the one that follows its comment, `<!-- table: NAME -->`."""
    for name, table in tables.items():
        comment = f"<!-- table: {name} -->\n"
        if comment not in page:
            raise ValueError(f"The page lacks {comment}")
        before, after = page.split(comment)
        page = before + comment + table + re.sub(r"\A(\|.*\n)*", "", after)
    return page


def publish(tables: Callable[[Results], Mapping[str, str]], file: Path, page: Path | None) -> None:
    """Prints the tables, or puts them in the page and the ledger beside it."""
    made = tables(read(file))
    if page is None:
        print(*(f"{name}\n\n{table}" for name, table in made.items()), sep="\n")
    else:
        write_text(page, with_tables(page.read_text(encoding="utf-8"), made))
        write_text(page.with_suffix(".csv"), file.read_text(encoding="utf-8"))


def sign_of_gap(own: np.ndarray, rivals: np.ndarray) -> int:
    """-1 if every seed's error is below all the rival's, 1 if above, else 0.

    With three seeds each, one or the other happens by chance 1 time in 10.
    """
    return int(own.min() > rivals.max()) - int(own.max() < rivals.min())


def stacked(results: Results, column: str, *axes: Sequence[object]) -> np.ndarray:
    """With a dimension for each part of the runs' names."""
    values = [results["/".join(map(str, run))][column] for run in product(*axes)]
    return np.reshape(values, [*map(len, axes)])


def _lines(file: Path) -> list[str]:
    return file.read_text(encoding="utf-8").splitlines(keepends=True) if file.exists() else []


def _number(cell: str) -> float | str:
    with suppress(ValueError):
        return float(cell)
    return cell
