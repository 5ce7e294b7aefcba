"""Forecasts against the load, as matplotlib figures."""

import pandas as pd
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from lfnet.evaluation.metrics import LEAK_LABEL
from lfnet.scoring.intervals import quantile_name, quantiles_in

SHOWN = pd.Timedelta(days=14)


def forecast_figure(table: pd.DataFrame, title: str) -> Figure:
    """The last two weeks of the first series in a table of forecasts; of overlapping ones, the latest."""
    if "series" in table:
        title = f"{title}: {table['series'].iloc[0]}"
        table = table[table["series"] == table["series"].iloc[0]]
    table = table[table["timestamp"] > table["timestamp"].max() - SHOWN]
    table = table.drop_duplicates("timestamp", keep="last").sort_values("timestamp")
    times = table["timestamp"].dt.tz_localize(None)
    figure = Figure(figsize=(11, 3.8), layout="constrained")
    axes = figure.subplots()
    if "actual" in table:
        axes.plot(times, table["actual"], color="#222222", linewidth=1, label="actual")
    levels = quantiles_in(list(table))
    for low, level in levels.items():
        if level < 0.5 and (high := quantile_name(1 - level)) in levels:
            band = f"{100 * (1 - 2 * level):.6g}% band"
            axes.fill_between(
                times,
                table[low],
                table[high],
                color="#d9541e",
                alpha=0.12 + level / 2,
                linewidth=0,
                label=band,
            )
    axes.plot(times, table["forecast"], color="#d9541e", linewidth=1.2, label="forecast")
    locator = AutoDateLocator()
    axes.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    axes.set_ylabel("load")
    axes.set_title(title, loc="left", parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)
    axes.margins(x=0)
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    return figure


def label_leak(figure: Figure, leaks: bool) -> Figure:
    if leaks:
        figure.supxlabel(LEAK_LABEL, color="#c00000", fontweight="bold", x=0.99, ha="right", fontsize=9)
    return figure
