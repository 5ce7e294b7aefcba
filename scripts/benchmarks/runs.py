"""What the benchmarks of whole runs share: the data sets, resumable runs, and Markdown tables."""

import json
import subprocess
import sys
import time
from argparse import ArgumentParser
from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from pathlib import Path
from typing import Any

TEST_YEARS = {"australia": 2010, "isone": 2006, "victoria": 2014, "panama": 2018, "china_area1": 2014}
HARD_SETS = {  # the first day on which choices are made, and the first of the test span, which ends with the file
    "nsw": ("2024-08-01", "2025-06-01"),
    "substation": ("2018-11-01", "2019-07-01"),
    "solar_homes": ("2011-08-01", "2012-07-01"),
    "household": ("2008-11-26", "2009-11-26"),
    "city": ("2019-01-17", "2020-01-17"),
    "buildings": ("2019-01-01", "2020-01-01"),
}


def parser_for(description: str | None) -> ArgumentParser:
    parser = ArgumentParser(description=description)
    parser.add_argument("data", type=Path, help="the folder with australia.csv, isone.csv and the others")
    parser.add_argument("out", type=Path, help="the folder for the runs; finished ones are not repeated")
    return parser


def year_of(data: Path, name: str, year: int) -> list[str]:
    """The overrides that test on one year, after training on all before it."""
    return [f"data.path={data / name}.csv", f"data.test_start={year}-01-01", f"data.end={year}-12-31"]


def span_of(data: Path, name: str, earlier: bool = False) -> list[str]:
    """The overrides of a set's test span, or of the `earlier` one on which choices are made."""
    if name in TEST_YEARS:
        return year_of(data, name, TEST_YEARS[name] - earlier)
    first, test = HARD_SETS[name]
    end = [f"data.end={date.fromisoformat(test) - timedelta(days=1)}"] if earlier else []
    return [f"data.path={data / name}.csv", f"data.test_start={first if earlier else test}", *end]


def finished(folder: Path) -> Path | None:
    """The run in a run's or a search's folder."""
    return next((run for run in (folder, folder / "best") if (run / "metrics.json").exists()), None)


def seconds_of(module: str, *arguments: object) -> float:
    """Of a process of its own, from its start to its end."""
    print(module, *arguments, file=sys.stderr, flush=True)
    started = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-m", module, *map(str, arguments)], capture_output=True, text=True
    )
    if done.returncode:
        sys.exit(done.stderr)
    return time.perf_counter() - started


def metrics_of(folder: Path, overrides: Sequence[str]) -> dict[str, Any]:
    """Trains, unless `folder` holds the result already."""
    if not finished(folder):
        seconds_of("lfnet", "train", *overrides, f"out={folder}")
    return metrics_in(folder)


def metrics_in(folder: Path) -> dict[str, Any]:
    return json.loads((finished(folder) / "metrics.json").read_text(encoding="utf-8"))


def markdown(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [headers, ["---"] * len(headers), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines) + "\n"
