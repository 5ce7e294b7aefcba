"""Forecasts against the load, as matplotlib figures."""

import pandas as pd
from matplotlib.figure import Figure

from lfnet.data.series import ONLY, by_series
from lfnet.drawing import draw_forecast
from lfnet.evaluation.metrics import LEAK_LABEL

SHOWN = pd.Timedelta(days=14)
HORIZONS_BEHIND, FEWEST_BEHIND = 3, 36  # of load before a forecast; the latter in steps
MOST_PANELS = 6


def forecast_figure(table: pd.DataFrame, title: str) -> Figure:
    """The last two weeks of the first series in a table of forecasts; of overlapping ones, the latest."""
    if "series" in table:
        title = f"{title}: {table['series'].iloc[0]}"
        table = table[table["series"] == table["series"].iloc[0]]
    table = table[table["timestamp"] > table["timestamp"].max() - SHOWN]
    table = table.drop_duplicates("timestamp", keep="last").sort_values("timestamp")
    figure = Figure(figsize=(11, 3.8), layout="constrained")
    draw_forecast(figure.subplots(), table.set_index("timestamp").get("actual"), table, title)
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
        draw_forecast(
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
