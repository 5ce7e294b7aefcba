"""Forecasts against the load, as matplotlib figures."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from lfnet.data.series import ONLY, by_series
from lfnet.evaluation.metrics import LEAK_LABEL
from lfnet.scoring.intervals import quantile_name, quantiles_in

SHOWN = pd.Timedelta(days=14)
HORIZONS_BEHIND, FEWEST_BEHIND = 3, 36  # of load before a forecast; the latter in steps
MOST_PANELS = 6
LOAD_COLOUR, FORECAST_COLOUR = "#222222", "#d9541e"


def bands(columns: Sequence[str]) -> list[tuple[str, str, str]]:
    """The label and the two columns of each pair of quantiles around the median, the widest first."""
    levels = quantiles_in(list(columns))
    return [
        (f"{100 * (1 - 2 * level):.6g}% band", low, high)
        for low, level in sorted(levels.items(), key=lambda item: item[1])
        if level < 0.5 and (high := quantile_name(1 - level)) in levels
    ]


def forecast_figure(table: pd.DataFrame, title: str) -> Figure:
    """The last two weeks of the first series in a table of forecasts; of overlapping ones, the latest."""
    if "series" in table:
        title = f"{title}: {table['series'].iloc[0]}"
        table = table[table["series"] == table["series"].iloc[0]]
    table = table[table["timestamp"] > table["timestamp"].max() - SHOWN]
    table = table.drop_duplicates("timestamp", keep="last").sort_values("timestamp")
    figure = Figure(figsize=(11, 3.8), layout="constrained")
    _draw(figure.subplots(), table.set_index("timestamp").get("actual"), table, title)
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    return figure


def outlook_figure(frame: pd.DataFrame, table: pd.DataFrame) -> Figure:
    """The table of `predict` after the last days of load in `frame`, in a panel for each of the first series."""
    frames = by_series(frame)
    forecast = list(table["series"].unique()) if "series" in table else [ONLY]  # `predict` may leave some out
    names = forecast[:MOST_PANELS]
    figure = Figure(figsize=(11, 1.4 + 2.6 * len(names)), layout="constrained")
    for position, name in enumerate(names, 1):
        rows = table if name == ONLY else table[table["series"] == name]
        load, origin, last = frames[name]["load"], rows["origin"].iloc[0], rows["timestamp"].iloc[-1]
        first = load.index.searchsorted(origin) - max(HORIZONS_BEHIND * len(rows), FEWEST_BEHIND)
        peak = rows.loc[rows["forecast"].idxmax()]
        size = format(peak["forecast"], ",.0f" if abs(peak["forecast"]) >= 1000 else ".4g")
        title = f"Forecast at {origin:%Y-%m-%d %H:%M}, peak {size} on {peak['timestamp']:%a %H:%M}"
        axes = figure.add_subplot(len(names), 1, position)
        _draw(
            axes, load.iloc[max(0, first) :].loc[:last], rows, title if name == ONLY else f"{name}: {title}"
        )
        axes.axvline(origin.tz_localize(None), color="#999999", linewidth=0.8, linestyle="--")
        axes.margins(x=0.01)
    if len(forecast) > len(names):
        figure.suptitle(f"The first {len(names)} of {len(forecast):,} series")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    return figure


def label_leak(figure: Figure, leaks: bool) -> Figure:
    if leaks:
        figure.supxlabel(LEAK_LABEL, color="#c00000", fontweight="bold", x=0.99, ha="right", fontsize=9)
    return figure


def _draw(axes: Axes, load: pd.Series | None, table: pd.DataFrame, title: str) -> None:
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
    locator = AutoDateLocator()
    axes.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    axes.set_ylabel("load")
    axes.set_title(title, loc="left", parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)
    axes.margins(x=0)
