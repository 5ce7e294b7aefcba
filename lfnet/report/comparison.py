"""The table of `lfnet compare` as text, Markdown and LaTeX."""

import re
from typing import Any

import pandas as pd
from rich.cells import cell_len, set_cell_size

from lfnet.evaluation.metrics import LEAK_LABEL, NEAR_ZERO_NOTE
from lfnet.files import csv_text
from lfnet.report import terminal

_TESTS = {"dm_p": "DM p", "wilcoxon_p": "Wilcoxon p"}
_COST_FORMS = {"train_seconds": ".1f", "predict_seconds": ".1f", "memory_mb": ".0f"}
_HEADERS = ["run", "seeds", *terminal.SCORE_COLUMNS.values(), *_TESTS.values(), "train s", "predict s", "MB"]
_LATEX = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "±": r"$\pm$",
    "²": "$^2$",
}


def row_name(row: Any) -> str:
    name = " ".join(row["run"].split())
    return f"{name} (leaks)" if row["leaks_future"] else name


def _cells(row: Any) -> list[str]:
    scores = []
    means = terminal.score_cells({key: None if pd.isna(value) else value for key, value in row.items()})
    for key, mean in zip(terminal.SCORE_COLUMNS, means, strict=True):
        std, decimals = row[f"{key}_std"], len(mean.partition(".")[2])
        scores.append(mean if pd.isna(std) else f"{mean} ± {std:.{decimals}f}")
    best = "best leaking" if row["leaks_future"] else "best"
    tests = [best if row["best"] else p_text(row[test]) for test in _TESTS]
    costs = ["-" if pd.isna(row[key]) else format(row[key], form) for key, form in _COST_FORMS.items()]
    return [row_name(row), str(row["seeds"]), *scores, *tests, *costs]


def p_text(value: float) -> str:
    return "-" if pd.isna(value) else "<0.001" if value < 0.001 else f"{value:.3f}"


def _rows(table: pd.DataFrame) -> list[list[str]]:
    return [_cells(row) for row in table.to_dict("records")]


def _notes(table: pd.DataFrame, metric: str) -> list[str]:
    notes = [
        f"Mean ± standard deviation over seeds. Diebold-Mariano (DM) and Wilcoxon test the {metric.upper()} "
        "against the best row of the same protocol: two-sided, Holm-corrected."
    ]
    if table["near_zero"].any():
        notes.append(NEAR_ZERO_NOTE)
    if table["dm_p"][~table["best"]].isna().any():
        notes.append("The test span holds too few forecasts for a test.")
    if table["leaks_future"].any():
        notes.append(f"(leaks): {LEAK_LABEL}.")
    return notes


def show(table: pd.DataFrame, metric: str) -> None:
    """In three parts, since one would not fit a terminal. No cell is folded: a label must stay readable."""
    rows = [_HEADERS, *_rows(table)]
    if table["near_zero"].any():  # nMAE takes the place of MAPE
        mape, nmae = map(_HEADERS.index, terminal.score_headers(["mape", "nmae"]))
        order = [{mape: nmae, nmae: mape}.get(column, column) for column in range(len(_HEADERS))]
        rows = [[row[column] for column in order] for row in rows]
    name_width, *widths = (max(map(cell_len, column)) for column in zip(*rows, strict=True))
    for columns in (slice(None, -7), slice(-7, -5), slice(-5, None)):
        for number, (name, *cells) in enumerate(rows):
            figures = [cell.rjust(width) for cell, width in zip(cells, widths, strict=True)][columns]
            terminal.say("  ".join([set_cell_size(name, name_width), *figures]), "" if number else "bold")
        terminal.say()
    for note in _notes(table, metric):
        terminal.say(note, "bold red" if LEAK_LABEL in note else "")


def markdown(table: pd.DataFrame, metric: str) -> str:
    rows = [[re.sub(r"([\\`*_\[\]<>|~$&])", r"\\\1", cell) for cell in row] for row in _rows(table)]
    rule = ["---", *["---:"] * (len(_HEADERS) - 1)]
    lines = [f"| {' | '.join(row)} |" for row in (_HEADERS, rule, *rows)]
    return "\n".join([*lines, "", *_notes(table, metric), ""])


def latex(table: pd.DataFrame, metric: str) -> str:
    def escaped(text: str) -> str:
        return text.translate(str.maketrans(_LATEX))

    header, *rows = (" & ".join(map(escaped, row)) + r" \\" for row in (_HEADERS, *_rows(table)))
    begin = rf"\begin{{tabular}}{{l{'r' * (len(_HEADERS) - 1)}}}"
    lines = [begin, r"\hline", header, r"\hline", *rows, r"\hline", r"\end{tabular}"]
    return "\n".join([*lines, "", *map(escaped, _notes(table, metric)), ""])


WRITERS = {"markdown": markdown, "latex": latex, "csv": lambda table, _: csv_text(table)}
