"""What a run prints: what it is about to do, its scores, and what to type next."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from lfnet.evaluation.metrics import (
    LEAK_LABEL,
    NEAR_ZERO_NOTE,
    break_sentence,
    label,
    relative_score,
    verdict,
)

SCORE_COLUMNS = {
    "mae": "MAE",
    "rmse": "RMSE",
    "mape": "MAPE %",
    "r2": "R²",
    "nmae": "nMAE %",
    "skill": "skill %",
}
SERIES_SHOWN = 12
LABEL_WIDTH = 13


def printable(text: object) -> str:
    """Without control characters, which a terminal would obey, and without those it cannot show."""
    encoding = sys.stdout.encoding or "utf-8"
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", str(text)).encode(encoding, "replace").decode(encoding)


def say(text: str = "", style: str = "") -> None:
    Console().print(Text(printable(text), style), soft_wrap=True)


def show_facts(facts: Mapping[str, str | Sequence[str]]) -> None:
    width = max(LABEL_WIDTH, *map(len, facts)) + 2
    for name, value in facts.items():
        for number, line in enumerate([value] if isinstance(value, str) else value):
            heading = Text(("" if number else name).ljust(width), "bold")
            Console().print(heading + Text(printable(line)), soft_wrap=True)


def show_table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Text objects, unlike strings, are never read as markup."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1))
    for position, header in enumerate(headers):
        table.add_column(Text(printable(header)), justify="right" if position else "left", overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    Console().print(table)


def score_keys(metrics: Mapping[str, Any]) -> list[str]:
    """The scores that a run's tables show."""
    return ["mae", "rmse", *([] if metrics["near_zero"] else ["mape"]), "nmae", "skill"]


def score_headers(keys: Iterable[str]) -> list[str]:
    return [SCORE_COLUMNS[key] for key in keys]


def score_cells(score: Mapping[str, float | None], keys: Iterable[str] = SCORE_COLUMNS) -> list[str]:
    forms = {"mape": ".2f", "r2": ".4f", "nmae": ".2f", "skill": ".1f"}
    return [number(score[key], forms.get(key)) for key in keys]


def number(value: float | None, form: str | None = None) -> str:
    return "-" if value is None else format(value, form or (".1f" if abs(value) >= 100 else "#.4g"))


def percent(value: float | None, form: str = ".1f") -> str:
    return "-" if value is None else f"{value:{form}}%"


def score_rows(metrics: Mapping[str, Any], keys: Sequence[str]) -> list[list[str]]:
    alone = {key: " alone" for key, weight in metrics["weights"].items() if weight}
    return [
        [label(metrics, key) + alone.get(key, ""), *score_cells(s, keys)]
        for key, s in metrics["scores"].items()
    ]


def blend_sentence(metrics: Mapping[str, Any]) -> str:
    shares = ", ".join(f"{w:.0%} {label(metrics, key)}" for key, w in metrics["weights"].items() if w)
    days = metrics["correct_days"]
    correction = f", corrected by its errors of the last {days} days" if days else ""
    vary = metrics["adapt"] and sum(weight > 0 for weight in metrics["weights"].values()) > 1
    return f"The forecast is {'on average ' * vary}{shares}{correction}."


def tuning_sentences(metrics: Mapping[str, Any]) -> list[str]:
    """What tuning gained for each member, against its own untuned settings."""

    def change(gain: float) -> str:
        return f"{'fell' if gain >= 0 else 'rose'} by {abs(gain):.1%}"

    sentences = []
    for key, found in metrics["tuning"].items():
        gain, later = found["training_gain"], found["validation_gain"]
        outcome = f"its error {change(gain)} on the training span" if gain else "it found nothing better"
        if gain and later is not None:
            outcome += f", and {change(later)} on validation"
        effort = f"{found['optimizer']} in {found['evaluations']:,} evaluations"
        sentences.append(f"The {label(metrics, key)} was tuned by {effort}: {outcome}.")
    return sentences


def show_scores(metrics: Mapping[str, Any]) -> None:
    test, keys = metrics["test"], score_keys(metrics)
    say()
    say(f"Test span {test['start'][:10]} to {test['end'][:10]}, {test['origins']:,} forecasts", "bold")
    if metrics["leaks_future"]:
        say(LEAK_LABEL, "bold red")
    show_table(["", *score_headers(keys)], score_rows(metrics, keys))
    say()
    if metrics["series"]:
        names = worst_first(metrics)
        heading = "series" if len(names) <= SERIES_SHOWN else f"the worst of {len(names):,} series"
        rows = (
            [name, *score_cells(metrics["series"][name]["forecast"], keys)] for name in names[:SERIES_SHOWN]
        )
        show_table([heading, *score_headers(keys)], rows)
        say()
    if metrics["near_zero"]:
        say(NEAR_ZERO_NOTE)
    if metrics["breaks"]:
        say(break_sentence(metrics), "bold")
    say(blend_sentence(metrics))
    scored = score_sentences(metrics["scores"]["forecast"])
    for sentence in (*tuning_sentences(metrics), verdict(metrics), *scored):
        say(sentence)


def worst_first(metrics: Mapping[str, Any]) -> list[str]:
    """The names of the series, by their error in %."""
    key = relative_score(metrics)
    return sorted(metrics["series"], key=lambda name: -(metrics["series"][name]["forecast"][key] or 0))


def scored_bands(score: Mapping[str, Any]) -> list[str]:
    """Their sizes in %, as the keys spell them: "90" for `coverage_90`."""
    return [key.removeprefix("coverage_") for key in score if key.startswith("coverage_")]


def widest_band(score: Mapping[str, Any]) -> str | None:
    return max(scored_bands(score), key=float, default=None)


def score_sentences(score: Mapping[str, Any]) -> list[str]:
    bands = scored_bands(score)
    covered = [
        f"{b}% band covers {score[f'coverage_{b}']:.1f}% at a width of {number(score[f'width_{b}'])}"
        for b in bands
    ]
    sentences = [f"The {', the '.join(covered)}; pinball loss {number(score['pinball'])}."] if bands else []
    if score["peak_mae"] is not None:
        sentences.append(
            f"The daily peak is off by {number(score['peak_mae'])} and {score['peak_minutes']:.0f} min on average."
        )
    return sentences


def command(program: str, *arguments: object) -> str:
    """A line to paste. Where this environment is not activated, it names the program by its path."""
    beside_python = Path(sys.executable).parent / program
    found = shutil.which(program)
    if beside_python.exists() and not (found and beside_python.samefile(found)):
        is_near = beside_python.is_relative_to(Path.cwd())
        program = os.path.relpath(beside_python) if is_near else str(beside_python)
    words = [program, *map(str, arguments)]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
