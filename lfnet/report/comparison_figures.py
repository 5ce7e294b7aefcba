"""The figures of `lfnet compare`. Each row of the table has the same look in all of them."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter, MaxNLocator

from lfnet.data.splits import is_within
from lfnet.drawing import LOAD_COLOUR, label_axes
from lfnet.errors import LfnetError, unknown
from lfnet.evaluation.comparison import Comparison
from lfnet.evaluation.saved_runs import SavedRun
from lfnet.report import terminal
from lfnet.report.comparison import p_text, row_name
from lfnet.report.print_style import LEGEND_WIDTH, LINE_HEIGHT, add_legend, line_look, page_figure

SPAN, ZOOM, FEWEST_ZOOMED = pd.Timedelta(days=7), pd.Timedelta(days=1), 12  # by default; the last in steps
WHISKERS = (5, 95)
PANELS_ACROSS = 3
_OF_VALIDATION = ("data.start", "data.split")  # with the test span, they place the validation span
_ACTUAL: dict[str, Any] = {"color": LOAD_COLOUR, "linewidth": 1.2, "zorder": 3}

Ends = Sequence[str] | None  # the first and the last time, as the user wrote them


class _Score(NamedTuple):
    """What a search minimises."""

    measure: str
    mode: int | None
    settings: str  # those that change its meaning

    @classmethod
    def of(cls, run: SavedRun, mode: int | None) -> Self:
        keys = _OF_VALIDATION if mode is None else (*_OF_VALIDATION, "protocol", "decomp.", "model.loss")
        settings = sorted(item for item in run.settings.items() if item[0].startswith(keys))
        return cls(run.settings["search.objective"].upper() if mode is None else "loss", mode, repr(settings))


def scores_figure(compared: Comparison) -> Figure:
    """A bar for each row, with the standard deviation over seeds."""
    (figure, axes), metric = _row_by_row(compared), compared.metric
    for number, row in enumerate(compared.rows):
        std = None if pd.isna(row[f"{metric}_std"]) else row[f"{metric}_std"]
        bars = axes.barh(number, row[metric], 0.6, xerr=std, capsize=3, **_area_look(number, row))
        test = "" if pd.isna(row["dm_p"]) else f", DM p {p_text(row['dm_p'])}"
        axes.bar_label(bars, [terminal.number(row[metric]) + test], padding=5)
    axes.margins(x=0.4)
    axes.set_xlabel(f"test {terminal.SCORE_COLUMNS[metric]}, mean ± standard deviation over seeds")
    return figure


def errors_figure(compared: Comparison) -> Figure:
    """A box for each row, of all that the table scores, its seeds pooled."""
    (figure, axes), in_percent = _row_by_row(compared), compared.metric == "mape"
    for number, (row, seeds) in enumerate(zip(compared.rows, compared.runs, strict=True)):
        table = pd.concat([run.forecasts[["forecast", "actual"]] for run in seeds], ignore_index=True)
        unit = table["actual"].abs().replace(0, np.nan) / 100 if in_percent else 1.0
        errors = ((table["forecast"] - table["actual"]) / unit).dropna()
        if errors.empty:
            raise LfnetError("The load is zero throughout, so no error has a percentage. Use --metric mae.")
        low, first, median, third, high = np.percentile(errors, [WHISKERS[0], 25, 50, 75, WHISKERS[1]])
        axes.hlines([number] * 2, [low, third], [first, high], color=LOAD_COLOUR, linewidth=0.8)
        axes.barh(number, third - first, 0.6, left=first, **_area_look(number, row))
        reach = np.array([0.15, 0.3, 0.15])
        axes.vlines([low, median, high], number - reach, number + reach, color=LOAD_COLOUR)
    axes.axvline(0, color="#999999", linewidth=0.6, zorder=0)
    axes.use_sticky_edges = False
    axes.set_xlabel(
        f"forecast minus actual load{', in %' * in_percent}\n"
        f"median, quartiles, and {WHISKERS[0]}th and {WHISKERS[1]}th percentiles"
    )
    return figure


def forecasts_figure(
    compared: Comparison, span: Ends = None, zoom: Ends = None, series: str | None = None
) -> Figure:
    """Each row's lowest seed: the mean of its seeds would be a better forecast than any that was scored."""
    names = list(compared.runs[0][0].forecasts["series"].unique())
    if series is not None and names == [""]:
        raise LfnetError("These runs forecast one series, which has no name. Drop --series.")
    if series is not None and series not in names:
        raise unknown("series", series, names)
    series = names[0] if series is None else series
    tables = [
        _end_to_end(min(seeds, key=lambda run: run.settings.get("seed") or 0), series)
        for seeds in compared.runs
    ]
    times, actual = tables[0]["timestamp"], tables[0]["actual"]
    step = times.diff().min() if len(times) > 1 else ZOOM
    close = max(ZOOM, FEWEST_ZOOMED * step)
    wide = max(SPAN, 4 * close)
    last = times[actual.notna()].max() if actual.notna().any() else times.max()
    whole = (times > last - wide) & (times <= last)
    if span:
        whole = _chosen(tables[0], span, "--span", "the test span")
    if zoom:
        part = _chosen(
            tables[0][whole] if span else tables[0], zoom, "--zoom", "--span" if span else "the test span"
        )
        part = part.reindex(times.index, fill_value=False)
        if not span:  # the days around the zoom
            whole = part | ((times - times[part].mean()).abs() <= wide / 2)
    else:
        peak = times[actual[whole].fillna(-np.inf).idxmax()]
        part = whole & ((times - peak).abs() <= close / 2)

    figure = page_figure(4.4, compared.leaks)
    above, below = figure.subplots(2)
    looks = [line_look(number) for number in range(len(tables))]
    zoomed = tables[0]["clock"][part]
    dates = f"{zoomed.min():%Y-%m-%d %H:%M} to {zoomed.max():%Y-%m-%d %H:%M}"
    for axes, rows, title in ((above, whole, f"(a) {series}"), (below, part, f"(b) {dates}")):
        _draw_line(axes, tables[0][rows], "actual", step, _ACTUAL)
        for table, look in zip(tables, looks, strict=True):
            _draw_line(axes, table[rows], "forecast", step, look)
        label_axes(axes, textwrap.fill(title, LEGEND_WIDTH), "load")
    below.xaxis.offsetText.set_visible(False)  # it would name the last day alone
    above.axvspan(zoomed.min(), zoomed.max(), color="#e6e6e6", zorder=0)
    add_legend(figure, [("actual", _ACTUAL), *zip(map(row_name, compared.rows), looks, strict=True)])
    return figure


def convergence_figure(compared: Comparison) -> Figure:
    """The best so far of each row that is a search. Only scores of one kind share a panel."""
    panels: dict[_Score, dict[int, pd.DataFrame]] = {}
    for number, seeds in enumerate(compared.runs):
        curves = [run.best_so_far() for run in seeds if run.trials is not None]
        for mode in curves[0] if curves else ():
            by_seed = pd.concat([curve[mode] for curve in curves if mode in curve], axis=1)  # (trials, seeds)
            panels.setdefault(_Score.of(seeds[0], mode), {})[number] = by_seed
    if not panels:
        raise LfnetError(
            "None of these is a search, so nothing converges. Add a search's folder, or drop --convergence."
        )
    drawn = sorted({number for panel in panels.values() for number in panel})
    across = min(len(panels), PANELS_ACROSS)
    down = math.ceil(len(panels) / across)
    figure = page_figure(0.6 + 2.2 * down, any(compared.rows[number]["leaks_future"] for number in drawn))
    for position, ((measure, mode, _), panel) in enumerate(panels.items(), 1):
        axes = figure.add_subplot(down, across, position)
        for number, by_seed in panel.items():
            _draw_convergence(axes, by_seed, line_look(number))
        values = pd.concat(panel.values(), axis=1).to_numpy()
        if np.nanmax(values) > 10 * np.nanmin(values) > 0:
            axes.set_yscale("log")
            axes.yaxis.set(major_formatter=LogFormatter(), minor_formatter=LogFormatter())
        axes.set(xlabel="trials", ylabel=f"best validation {measure} so far")
        axes.set_title("" if mode is None else f"mode {mode}", loc="left")
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
    add_legend(figure, [(row_name(compared.rows[number]), line_look(number)) for number in drawn])
    if any(len(compared.runs[number]) > 1 for number in drawn):
        figure.legends[0].set_title("median and range over seeds")
    return figure


def _row_by_row(compared: Comparison) -> tuple[Figure, Axes]:
    names = [textwrap.fill(row_name(row), 44) for row in compared.rows]
    lines = max(2, *(name.count("\n") + 1 for name in names))
    figure = page_figure(0.9 + LINE_HEIGHT * lines * len(names), compared.leaks)
    axes = figure.subplots()
    axes.set_yticks(range(len(names)), names)
    axes.set_ylim(len(names) - 0.5, -0.5)
    return figure, axes


def _area_look(number: int, row: dict[str, Any]) -> dict[str, Any]:
    hatch = "///" if row["leaks_future"] else None
    return {
        "facecolor": (line_look(number)["color"], 0.6),
        "edgecolor": LOAD_COLOUR,
        "lw": 0.6,
        "hatch": hatch,
    }


def _end_to_end(run: SavedRun, series: str) -> pd.DataFrame:
    """Of overlapping forecasts, whole ones in a row: the latest for each step would show the easiest leads alone."""
    table = run.forecasts[run.forecasts["series"] == series]
    steps, new = (
        part.groupby("origin").size().median() for part in (table, table.drop_duplicates("timestamp"))
    )
    table = table[table["origin"].isin(table["origin"].unique()[:: -max(1, int(steps // new))])]
    return table.drop_duplicates("timestamp", keep="last").sort_values("timestamp", ignore_index=True)


def _chosen(table: pd.DataFrame, ends: Sequence[str], flag: str, outer: str) -> pd.Series:
    clock = pd.DatetimeIndex(table["clock"])
    rows = pd.Series(is_within(clock, *ends, names=(flag, flag)), table.index)
    if rows.sum() < 2:
        raise LfnetError(
            f"{flag} {' '.join(ends)} holds fewer than two steps of {outer}. "
            f"Choose times from {clock.min():%Y-%m-%dT%H:%M} to {clock.max():%Y-%m-%dT%H:%M}, the earlier first."
        )
    return rows


def _draw_line(
    axes: Axes, table: pd.DataFrame, column: str, step: pd.Timedelta, look: dict[str, Any]
) -> None:
    """Broken where nothing was forecast, and with a dot where that leaves a step alone."""
    gaps = np.flatnonzero(table["timestamp"].diff() > 1.5 * step)
    clock, values = table["clock"].to_numpy(), np.insert(table[column].to_numpy(), gaps, np.nan)
    is_missing = np.isnan(np.pad(values, 1, constant_values=np.nan))
    alone = is_missing[:-2] & is_missing[2:]
    axes.plot(np.insert(clock, gaps, clock[gaps]), values, marker=".", markevery=alone.tolist(), **look)


def _draw_convergence(axes: Axes, by_seed: pd.DataFrame, look: dict[str, Any]) -> None:
    median = by_seed.fillna(np.inf).median(axis=1)  # a seed without a score yet is the worst
    by_seed, median = by_seed[np.isfinite(median)], median[np.isfinite(median)]
    trials = by_seed.index + 1
    axes.step(trials, median, where="post", marker="." * (len(trials) == 1), **look)
    spread = by_seed.min(axis=1), by_seed.max(axis=1)
    axes.fill_between(trials, *spread, step="post", color=look["color"], alpha=0.15, linewidth=0)
