"""Figures fit to print: two columns wide, legible in grey, and saved with their text as text."""

import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from lfnet.evaluation.metrics import LEAK_LABEL
from lfnet.report.destination import save_figure

WIDTH, LINE_HEIGHT = 7.0, 0.16  # inches
DPI = 300
LEGEND_WIDTH = 100  # characters
# Okabe and Ito's colours, which the colour-blind can tell apart. With four dashes they make 28 looks.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#777777")
DASHES = ("-", "--", "-.", ":")
_SETTINGS: dict[Any, Any] = {
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "lines.linewidth": 1.0,
    "legend.frameon": False,
    "text.parse_math": False,
    "axes.formatter.useoffset": False,
    "pdf.fonttype": 42,  # publishers refuse the default, Type 3
    "svg.fonttype": "none",
}


@contextmanager
def print_style() -> Iterator[None]:
    with matplotlib.rc_context(_SETTINGS):
        yield


def page_figure(height: float, leaks: bool) -> Figure:
    figure = Figure(figsize=(WIDTH, height), layout="constrained")
    if leaks:
        figure.suptitle(f"(leaks): {LEAK_LABEL}", color="#c00000", x=0.99, ha="right", fontsize=8)
    return figure


def line_look(number: int) -> dict[str, Any]:
    return {"color": COLOURS[number % len(COLOURS)], "linestyle": DASHES[number % len(DASHES)]}


def add_legend(figure: Figure, entries: Sequence[tuple[str, dict[str, Any]]]) -> None:
    """Of names and their lines' looks. The figure grows, so that the panels keep their size."""
    names = [textwrap.fill(name, LEGEND_WIDTH) for name, _ in entries]
    columns = min(len(names), max(1, LEGEND_WIDTH // (max(map(len, names)) + 10)))
    lines = sum(name.count("\n") + 1 for name in names)
    figure.set_figheight(figure.get_figheight() + LINE_HEIGHT * -(-lines // columns))
    handles = [Line2D([], [], **look) for _, look in entries]
    legend = figure.legend(
        handles, ["-"] * len(names), loc="outside lower center", ncols=columns, handlelength=3
    )
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set_text(name)  # afterwards, since `legend` may leave out a name that begins with _


def save_for_print(figure: Figure, path: Path) -> None:
    save_figure(figure, path, DPI, path.suffix[1:].lower())
