"""A chart of lines over days, as HTML that needs no script and stretches to any width."""

from collections.abc import Mapping, Sequence
from itertools import cycle

import numpy as np
import pandas as pd

from lfnet.data.timeline import spaced_sample
from lfnet.report.markup import Html, joined, round_up, tag

MOST_POINTS = 200  # of a line, which is smoothed
MOST_DATES = 5  # that fit under a chart on a phone
WIDTH, HEIGHT = 1000, 200


def line_chart(table: pd.DataFrame, colours: Sequence[str], marks: Mapping[str, str], signed: bool) -> Html:
    """A line for each column, by day. `marks` labels dates. The axis starts at zero, or if `signed` centres on it."""
    days, values = table.index, table.to_numpy(float)
    top = round_up(np.nan_to_num(np.abs(values)).max().round(9))
    low = -top if signed else 0.0
    across = np.linspace(0, WIDTH, len(days))
    ticks = range(0, len(days), -(-len(days) // MOST_DATES))
    form = "%d %b %y" if len(days) > 366 else "%d %b"
    rules = "".join(f"M{across[day]:.0f},0V{HEIGHT}" for day in ticks) + f"M0,{HEIGHT // 2}H{WIDTH}"
    paths, legend = [tag("path", d=rules, class_="rule")], []
    labels = [tag("span", f"{days[day]:{form}}", style=f"left:{across[day] / WIDTH:.1%}") for day in ticks]
    for name, line, colour in zip(table, values.T, cycle(colours)):
        paths.append(
            tag("path", d=_path(across, HEIGHT * (top - line) / (top - low)), style=f"color:{colour}")
        )
        legend.append(tag("span", tag("i", style=f"color:{colour}"), name))
    for date, text in marks.items():
        at = across[days.get_loc(date)]
        paths.append(tag("path", tag("title", f"Break on {date}"), d=f"M{at:.0f},0V{HEIGHT}", class_="break"))
        labels.append(tag("span", text, class_="break", style=f"left:{at / WIDTH:.1%}"))
    box = {"viewBox": f"0 0 {WIDTH} {HEIGHT}", "preserveAspectRatio": "none"}
    drawing = tag("svg", *paths, role="img", aria_label=", ".join(table), **box)
    axis = tag("div", *(tag("span", f"{value:,g}") for value in (top, (top + low) / 2, low)), class_="axis")
    chart = tag("div", axis, tag("div", drawing, *labels, class_="lines"), class_="chart")
    return joined([tag("div", *legend, class_="readout"), chart])


def _path(across: np.ndarray, down: np.ndarray) -> str:
    """Broken where a value is missing. A run begins with a line of no length, so that a lone day is a dot."""
    run = np.cumsum(np.isnan(down))
    days = spaced_sample(np.flatnonzero(~np.isnan(down)), MOST_POINTS)
    begins = np.diff(run[days], prepend=-1) > 0
    points = (f"{across[day]:.0f},{down[day]:.1f}" for day in days)
    return "".join(f"M{point}h0" if new else f"L{point}" for point, new in zip(points, begins, strict=True))
