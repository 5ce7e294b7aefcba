"""The parts of the report that say how good the forecast was, and where it was not."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from lfnet.evaluation.metrics import NEAR_ZERO_NOTE, break_sentence, label, relative_score, verdict
from lfnet.report.markup import Html, columns, figure, joined, note, table, tag, tile_row
from lfnet.report.terminal import (
    SCORE_COLUMNS,
    blend_sentence,
    number,
    percent,
    score_cells,
    score_headers,
    score_keys,
    score_rows,
    score_sentences,
    tuning_sentences,
    widest_band,
    worst_first,
)

MOST_SERIES = 500
TITLES = {
    "hour": "By hour of the day",
    "weekday": "By weekday",
    "lead": "By lead time",
    "holiday": "On holidays",
}


def headline(metrics: Mapping[str, Any]) -> Html:
    score = metrics["scores"]["forecast"]
    tiles = {
        relative_name(metrics): percent(score[relative_score(metrics)], ".2f"),
        "MAE": number(score["mae"]),
        "skill against last week": percent(score["skill"]),
    }
    if band := widest_band(score):
        tiles[f"inside the {band}% band"] = percent(score[f"coverage_{band}"])
    if score["peak_mape"] is not None:
        tiles["error in the daily peak"] = (
            number(score["peak_mae"]) if metrics["near_zero"] else percent(score["peak_mape"], ".2f")
        )
    sentences = (
        tag("p", text, class_="verdict") for text in (verdict(metrics), break_sentence(metrics)) if text
    )
    reason = [note(NEAR_ZERO_NOTE)] if metrics["near_zero"] else []
    return joined([*sentences, tile_row(tiles), *reason])


def relative_name(metrics: Mapping[str, Any]) -> str:
    return SCORE_COLUMNS[relative_score(metrics)].removesuffix(" %")


def scores(metrics: Mapping[str, Any]) -> Html:
    scored = score_sentences(metrics["scores"]["forecast"])
    sentences = " ".join([blend_sentence(metrics), *tuning_sentences(metrics), *scored])
    keys = [*score_keys(metrics), "r2"]
    legend = (
        "All are scored on the same origins. MAE and RMSE are in the load's unit. nMAE is the MAE over the mean "
        "absolute load. Skill is the share of last week's (seasonal naive) MAE that a forecast avoids."
    )
    return joined(
        [
            table(["", *score_headers(keys)], score_rows(metrics, keys), "scores"),
            note(f"{legend} {sentences}"),
        ]
    )


def series_scores(metrics: Mapping[str, Any], baseline: str) -> Html:
    names, band = worst_first(metrics), widest_band(metrics["scores"]["forecast"])
    rival, keys = label(metrics, baseline), [*score_keys(metrics), "r2"]
    rows, beaten = [], 0
    for name in names:
        ours, theirs = (metrics["series"][name][key] for key in ("forecast", baseline))
        coverage = [number(ours[f"coverage_{band}"], ".1f")] if band else []
        rows.append([name, *score_cells(ours, keys), *coverage, number(theirs["mae"])])
        beaten += ours["mae"] < theirs["mae"]
    band_header = [f"in {band}% band"] if band else []
    headers = ["series", *score_headers(keys), *band_header, f"MAE of {rival}"]
    summary = (
        f"The forecast has a lower MAE than {rival} on {beaten:,} of {len(names):,} series. "
        f"The highest {relative_name(metrics)} comes first."
    )
    if len(names) > MOST_SERIES:
        summary += f" The worst {MOST_SERIES} are listed; metrics.json has all."
    return joined([note(summary), table(headers, rows[:MOST_SERIES], "long")])


def error_charts(tables: Mapping[str, pd.DataFrame], rival: str, measure: str, leaks: bool) -> Html:
    charts = (figure(TITLES[name], columns(groups, rival), leaks=leaks) for name, groups in tables.items())
    return joined(
        [
            note(f"Columns are the forecast's {measure}. Ticks are that of the best rival, {rival}."),
            tag("div", *charts, class_="grid"),
        ]
    )


def worst_day_table(
    days: pd.DataFrame, names: Sequence[str], plot: Mapping[str, Any], rival: str, measure: str
) -> Html:
    several, rows = len(names) > 1, []
    for day in days.itertuples():
        series = [names[day.series]] if several else []
        date = _linked_date(day.day, names[day.series] if several else None, plot["tracks"])
        weekday = f"{day.day:%a}, holiday" if day.holiday else f"{day.day:%a}"
        bias = f"+{number(day.bias)}" if day.bias > 0 else number(day.bias)
        figures = [number(day.error), bias, number(day.baseline), number(day.peak)]
        rows.append([joined([date, " ", tag("small", weekday)]), *series, *figures])
    headers = [
        "day",
        *(["series"] if several else []),
        "error",
        "bias",
        rival,
        "peak load",
    ]
    legend = (
        f"By {measure}. A bias above zero means that the forecast was too high. A date leads to the plot."
    )
    return joined([note(legend), table(headers, rows)])


def _linked_date(day: pd.Timestamp, series: str | None, tracks: Sequence[Mapping[str, Any]]) -> str:
    """A link to the first track of the plot that holds this day, or plain text if none does."""
    text, seconds = f"{day:%Y-%m-%d}", int(day.timestamp())
    for position, track in enumerate(tracks):
        start = track["clock"][0][1]
        if series in (None, track["series"]) and start - 86_400 < seconds <= track["end"]:
            return tag("a", text, href="#forecast", data_track=position, data_time=seconds)
    return text
