"""An explanation as a matplotlib figure: four panels for each series."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lfnet.data.series import ONLY
from lfnet.drawing import FORECAST_COLOUR, LOAD_COLOUR, draw_forecast, label_axes
from lfnet.explain.parts import PARTS
from lfnet.explain.summary import LABELS, SeriesView

PART_COLOURS = dict(zip(PARTS, ("#7f93a8", "#c8372d", "#f2c230", "#2f8f6b", "#a678c4"), strict=True))
LINE_COLOURS = ("#1f6fb2", "#2f8f6b", "#a678c4", "#b8952a", "#5bbcd6", "#777777")
MOST_BARS = 48  # more would flicker, and are drawn as an area
LONE_STEP = pd.Timedelta(hours=1)  # the width that a horizon of one step is drawn with


def explanation_figure(views: Sequence[SeriesView], count: int) -> Figure:
    """Of the first of `count` series."""
    figure = Figure(figsize=(13, 7.5 * len(views)), layout="constrained")
    for view, part in zip(views, figure.subfigures(len(views), squeeze=False)[:, 0], strict=True):
        title = view.headline() if view.name == ONLY else f"{view.name}: {view.headline()}"
        part.suptitle(title, x=0.01, ha="left", fontweight="bold", parse_math=False)
        (forecast, members), (parts, days) = panels = part.subplots(2, 2, sharex=True)
        members.sharey(forecast)
        times = pd.DatetimeIndex(view.table["timestamp"]).tz_localize(None)
        draw_forecast(forecast, None, view.table, "Forecast and reference")
        _line(forecast, times, view.table["reference"], "a week earlier", LOAD_COLOUR)
        _draw_parts(parts, times, view)
        _draw_members(members, times, view)
        _draw_days(days, times, view)
        for axes in panels.flat:
            below, columns = -0.16 if axes in (parts, days) else -0.03, 4 if axes is forecast else 3
            legend = axes.legend(
                loc="upper left",
                bbox_to_anchor=(0, below),
                ncols=columns,
                frameon=False,
                fontsize=9,
                columnspacing=1,
            )
            for text in legend.get_texts():
                text.set_parse_math(False)
            axes.grid(axis="y", color="#eeeeee")
            axes.set_axisbelow(True)
        if len(times) == 1:
            forecast.set_xlim(times[0] - LONE_STEP, times[0] + LONE_STEP)
            forecast.set_xticks(times, [f"{times[0]:%a %H:%M}"])
    if count > len(views):
        figure.suptitle(f"The first {len(views)} of {count:,} series")
    return figure


def _draw_parts(axes: Axes, times: pd.DatetimeIndex, view: SeriesView) -> None:
    """What raises the forecast is stacked above zero, and what lowers it below."""
    above, below = np.zeros(len(times)), np.zeros(len(times))
    axes.use_sticky_edges = False  # or the axis would end at the foot of the outermost bar
    step = pd.Series(times).diff().median() if len(times) > 1 else LONE_STEP
    for part in (part for part in PARTS if view.table[part].any()):
        values = view.table[part].to_numpy()
        label, base = f"{LABELS[part]}, {view.amount(values.mean(), '+')}", np.where(values > 0, above, below)
        style: dict[str, Any] = {"color": PART_COLOURS[part], "label": label, "linewidth": 0}
        if len(times) > MOST_BARS:
            axes.fill_between(times, base, base + values, step="mid", **style)
        else:
            axes.bar(times, values, 0.85 * step, base, **style)
        above, below = above + values.clip(min=0), below + values.clip(max=0)
    change = view.table["forecast"] - view.table["reference"]
    axes.axhline(0, color="#999999", linewidth=0.8)
    _line(axes, times, change, f"all, {view.amount(change.mean(), '+')}", LOAD_COLOUR)
    label_axes(axes, "Why they differ, with each part's mean", "change in load")


def _draw_members(axes: Axes, times: pd.DatetimeIndex, view: SeriesView) -> None:
    _line(axes, times, view.table["forecast"], "forecast", FORECAST_COLOUR, width=2.5)
    for (name, weight), colour in zip(view.weights.items(), cycle(LINE_COLOURS)):
        _line(axes, times, view.table[name], f"{name}, {weight:.0%}", colour)
    label_axes(axes, "Members, with their weights", "load")


def _draw_days(axes: Axes, times: pd.DatetimeIndex, view: SeriesView) -> None:
    _line(axes, times, view.table["forecast"], "forecast", FORECAST_COLOUR, width=2.5)
    for day, column, colour in zip(view.days.itertuples(), view.curves, cycle(LINE_COLOURS)):
        label, style = f"{day.date:%a %Y-%m-%d}, {day.distance:.2f}", "--" if np.isnan(day.mean_load) else "-"
        _line(axes, view.curves.index, view.curves[column], label, colour, style)
    rescaled = "; dashed at today's level" if view.days["mean_load"].isna().any() else ""
    title = (
        f"Similar days, with their distances{rescaled}" if len(view.days) else "No past day to compare with"
    )
    label_axes(axes, title, "load")


def _line(
    axes: Axes,
    times: pd.Index,
    values: pd.Series,
    label: str,
    colour: str,
    style: str = "-",
    width: float = 1.1,
) -> None:
    axes.plot(times, values, "o" if len(times) == 1 else style, color=colour, linewidth=width, label=label)
