"""What all pictures of a forecast share: its colours, its bands and its axes."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

from lfnet.data.forecast_table import GUESSED
from lfnet.scoring.intervals import quantile_name, quantiles_in

LOAD_COLOUR, FORECAST_COLOUR = "#222222", "#d9541e"


def bands(columns: Sequence[str]) -> list[tuple[str, str, str]]:
    """The label and the two columns of each pair of quantiles around the median, the widest first."""
    levels = quantiles_in(list(columns))
    return [
        (f"{100 * (1 - 2 * level):.6g}% band", low, high)
        for low, level in sorted(levels.items(), key=lambda item: item[1])
        if level < 0.5 and (high := quantile_name(1 - level)) in levels
    ]


def draw_forecast(axes: Axes, load: pd.Series | None, table: pd.DataFrame, title: str) -> None:
    times, single = table["timestamp"].dt.tz_localize(None), len(table) == 1
    if load is not None:
        axes.plot(load.index.tz_localize(None), load, color=LOAD_COLOUR, linewidth=1, label="actual")
    for depth, (label, low, high) in enumerate(bands(list(table))):
        style: dict[str, Any] = {"color": FORECAST_COLOUR, "alpha": 0.25 if depth else 0.15, "label": label}
        if single:  # an area needs two steps
            axes.vlines(times, table[low], table[high], linewidth=8, **style)
        else:
            axes.fill_between(times, table[low], table[high], linewidth=0, **style)
    axes.plot(
        times, table["forecast"], "o" if single else "-", color=FORECAST_COLOUR, lw=1.2, label="forecast"
    )
    if GUESSED in table and (is_guessed := table[GUESSED] != "").any():
        ends = times[is_guessed].min(), times[is_guessed].max()
        axes.axvspan(
            *ends, facecolor="none", edgecolor="#bbbbbb", hatch="//", zorder=0, label="guessed weather"
        )
    label_axes(axes, title, "load")


def label_axes(axes: Axes, title: str, measure: str) -> None:
    """Time runs across, and the `measure` up."""
    locator = AutoDateLocator()
    axes.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    axes.set_ylabel(measure)
    axes.set_title(title, loc="left", parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)
    axes.margins(x=0)
