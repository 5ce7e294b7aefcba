"""What the benchmarks of whole runs share: the data sets, resumable runs, and Markdown tables."""

import json
import subprocess
import sys
from argparse import ArgumentParser
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

TEST_YEARS = {"australia": 2010, "isone": 2006, "victoria": 2014, "panama": 2018, "china_area1": 2014}


def parser_for(description: str | None) -> ArgumentParser:
    parser = ArgumentParser(description=description)
    parser.add_argument("data", type=Path, help="the folder with australia.csv, isone.csv and the others")
    parser.add_argument("out", type=Path, help="the folder for the runs; finished ones are not repeated")
    return parser


def test_year(data: Path, name: str) -> list[str]:
    year = TEST_YEARS[name]
    return [f"data.path={data / name}.csv", f"data.test_start={year}-01-01", f"data.end={year}-12-31"]


def finished(folder: Path) -> Path | None:
    """The run in a run's or a search's folder."""
    return next((run for run in (folder, folder / "best") if (run / "metrics.json").exists()), None)


def metrics_of(folder: Path, overrides: Sequence[str]) -> dict[str, Any]:
    """Trains in a process of its own, unless `folder` holds the result already."""
    if not finished(folder):
        print(f"lfnet train {' '.join(overrides)}", file=sys.stderr, flush=True)
        command = [sys.executable, "-m", "lfnet", "train", *overrides, f"out={folder}"]
        done = subprocess.run(command, capture_output=True, text=True)
        if done.returncode:
            sys.exit(done.stderr)
    return json.loads((finished(folder) / "metrics.json").read_text(encoding="utf-8"))


def markdown(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [headers, ["---"] * len(headers), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines) + "\n"
