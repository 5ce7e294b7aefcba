"""The one table with which a grid ends."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from lfnet.cli.grid import Point
from lfnet.data.reading.findings import listing
from lfnet.errors import LfnetError
from lfnet.evaluation.metrics import LEAK_LABEL, NEAR_ZERO_NOTE
from lfnet.files import csv_text, write_text
from lfnet.report import terminal
from lfnet.storage.run_folder import METRICS
from lfnet.tuning.searching.search_folder import BEST_RUN
from lfnet.tuning.workers.failures import error_line

TABLE = "grid.csv"
SCORES = ["mae", "rmse", "mape", "r2"]
COLUMNS = ["run", "state", "validation_mae", *SCORES, "note", "nmae", "skill"]


def conclude(folder: Path, points: Sequence[Point], errors: Sequence[BaseException | None]) -> None:
    """Shows and writes the table, and then raises if any run failed."""
    rows = [_row(folder, point, error) for point, error in zip(points, errors, strict=True)]
    near_zero = any(row.get("near_zero") for row in rows)
    shown = [*SCORES, "nmae"] if near_zero else SCORES
    cells = [
        [
            point.label + (" (leaks)" if row["note"] == LEAK_LABEL else ""),
            "failed" if error else terminal.number(row["validation_mae"]),
            *terminal.score_cells(row, shown),
        ]
        for point, row, error in zip(points, rows, errors, strict=True)
    ]
    terminal.say()
    terminal.show_table(["", "validation MAE", *(f"test {n}" for n in terminal.score_headers(shown))], cells)
    if earlier := [row["run"] for row in rows if row.get("earlier")]:
        terminal.say(
            f"An earlier lfnet, whose models differ, made {listing(earlier)}. Give another out= to repeat them."
        )
    if near_zero:
        terminal.say(NEAR_ZERO_NOTE)
    if any(row["note"] == LEAK_LABEL for row in rows):
        terminal.say(LEAK_LABEL, "bold red")
    if not all(errors):  # a grid that was refused whole must not replace the table of the one before
        write_text(folder / TABLE, csv_text(pd.DataFrame(rows, columns=COLUMNS)))
        terminal.say(f"The runs are in {folder}, and this table in {TABLE} there.")
    if failed := [row for row in rows if row["state"] == "failed"]:
        raise LfnetError(f"{len(failed)} of {len(rows)} runs failed. {failed[0]['run']}: {failed[0]['note']}")


def _row(folder: Path, point: Point, error: BaseException | None) -> dict[str, Any]:
    if error is not None:
        return dict.fromkeys(COLUMNS) | {"run": point.name, "state": "failed", "note": error_line(error)}
    file = folder / point.name / (BEST_RUN if point.is_search else "") / METRICS
    try:
        metrics = json.loads(file.read_text(encoding="utf-8"))
    except (OSError, ValueError):
        raise LfnetError(
            f"Cannot read {file}. The workers must see the same folders as this machine."
        ) from None
    return {
        "run": point.name,
        "state": "finished",
        "validation_mae": metrics["validation"]["forecast"]["mae"],
        # A resumed grid may hold runs from before nMAE and skill.
        **{name: metrics["scores"]["forecast"].get(name) for name in terminal.SCORE_COLUMNS},
        "earlier": "adapt" not in metrics,
        "near_zero": metrics.get("near_zero"),
        "note": LEAK_LABEL if metrics["leaks_future"] else "",
    }
