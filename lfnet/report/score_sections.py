"""The parts of the report that say how good the forecast was, and where it was not."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from lfnet.evaluation.metrics import verdict
from lfnet.report.markup import Html, columns, figure, joined, note, table, tag
from lfnet.report.terminal import SCORE_COLUMNS, number, score_cells, score_rows, score_sentences

MOST_SERIES = 500
TITLES = {
    "hour": "By hour of the day",
    "weekday": "By weekday",
    "lead": "By lead time",
    "holiday": "On holidays",
}


def headline(metrics: Mapping[str, Any]) -> Html:
    score = metrics["scores"]["forecast"]
    tiles = {"MAPE": _percent(score["mape"], ".2f"), "MAE": number(score["mae"])}
    if band := _widest_band(score):
        tiles[f"inside the {band}% band"] = _percent(score[f"coverage_{band}"], ".1f")
    if score["peak_mape"] is not None:
        tiles["error in the daily peak"] = _percent(score["peak_mape"], ".2f")
    cells = (tag("div", tag("strong", value), tag("span", label)) for label, value in tiles.items())
    return joined(
        [tag("p", verdict(metrics["scores"]), class_="verdict"), tag("div", *cells, class_="tiles")]
    )


def scores(metrics: Mapping[str, Any]) -> Html:
    sentences = " ".join(score_sentences(metrics["scores"]["forecast"]))
    return joined(
        [
            table(["", *SCORE_COLUMNS.values()], score_rows(metrics), "scores"),
            note(f"All are scored on the same origins. MAE and RMSE are in the load's unit. {sentences}"),
        ]
    )


def worst_first(metrics: Mapping[str, Any]) -> list[str]:
    return sorted(metrics["series"], key=lambda name: -(metrics["series"][name]["forecast"]["mape"] or 0))


def series_scores(metrics: Mapping[str, Any], baseline: str) -> Html:
    names, band = worst_first(metrics), _widest_band(metrics["scores"]["forecast"])
    label = baseline.replace("_", " ")
    rows, beaten = [], 0
    for name in names:
        own, other = (metrics["series"][name][key] for key in ("forecast", baseline))
        coverage = [number(own[f"coverage_{band}"], ".1f")] if band else []
        rows.append([name, *score_cells(own), *coverage, number(other["mae"])])
        beaten += own["mae"] < other["mae"]
    headers = ["series", *SCORE_COLUMNS.values(), *[f"in {band}% band"] * bool(band), f"MAE of {label}"]
    shown = f" The worst {MOST_SERIES} are listed; metrics.json has all." * (len(names) > MOST_SERIES)
    summary = f"The forecast has a lower MAE than {label} on {beaten:,} of {len(names):,} series."
    return joined(
        [note(f"{summary} The highest MAPE comes first.{shown}"), table(headers, rows[:MOST_SERIES], "long")]
    )


def error_charts(tables: Mapping[str, pd.DataFrame], baseline: str, measure: str, leaks: bool) -> Html:
    label = baseline.replace("_", " ")
    charts = (figure(TITLES[name], columns(groups, label), leaks=leaks) for name, groups in tables.items())
    return joined(
        [
            note(f"Columns are the forecast's {measure}. Ticks are that of the best baseline, {label}."),
            tag("div", *charts, class_="grid"),
        ]
    )


def worst_day_table(
    days: pd.DataFrame, names: Sequence[str], plot: Mapping[str, Any], baseline: str, measure: str
) -> Html:
    several, rows = len(names) > 1, []
    for day in days.itertuples():
        text, seconds = f"{day.day:%Y-%m-%d}", int(day.day.timestamp())
        plotted = (
            position
            for position, track in enumerate(plot["tracks"])
            if (not several or track["series"] == names[day.series])
            and track["clock"][0][1] - 86_400 < seconds <= track["end"]
        )
        track = next(plotted, None)
        date = (
            text if track is None else tag("a", text, href="#forecast", data_track=track, data_time=seconds)
        )
        rows.append(
            [
                joined([date, " ", tag("small", f"{day.day:%a}{', holiday' * day.holiday}")]),
                *[names[day.series]] * several,
                number(day.error),
                "+" * (day.bias > 0) + number(day.bias),
                number(day.baseline),
                number(day.peak),
            ]
        )
    headers = ["day", *["series"] * several, "error", "bias", baseline.replace("_", " "), "peak load"]
    legend = (
        f"By {measure}. A bias above zero means that the forecast was too high. A date leads to the plot."
    )
    return joined([note(legend), table(headers, rows)])


def _widest_band(score: Mapping[str, Any]) -> str | None:
    bands = [key.removeprefix("coverage_") for key in score if key.startswith("coverage_")]
    return max(bands, key=float, default=None)


def _percent(value: float | None, form: str) -> str:
    return "-" if value is None else f"{value:{form}}%"
