"""A fleet's scores in the terminal, and as `report.html`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lfnet.report import terminal
from lfnet.report.facts import Facts
from lfnet.report.html import document, page_body
from lfnet.report.input_sections import settings
from lfnet.report.markup import Html, bars, figure, joined, note, table, tag, tile_row
from lfnet.report.terminal import number, percent, widest_band

MOST_LISTED, MOST_SHOWN = 5000, 5  # on the page, and in the terminal
STEP = 10  # of skill, in %
METHOD = (
    "Skill is the share of last week's MAE that a forecast avoids. The overall skill comes from the geometric mean of "
    "the series' MAE over last week's, so each counts the same, whatever its size."
)

Rows = tuple[list[str], list[list[str]]]  # the headings first


def show_scores(metrics: Mapping[str, Any]) -> None:
    terminal.say()
    terminal.say(f"Test span {_span(metrics)}. {_verdict(metrics)}", "bold")
    listed = [_levels(metrics), _ranking(metrics, MOST_SHOWN, "the worst series")]
    for headers, rows in (one for one in listed if one[1]):
        terminal.say()
        terminal.show_table(headers, rows)
    if failed := metrics["failed"]:
        terminal.say()
        terminal.say(f"Left out: {len(failed):,}. The report names all.", "bold")
        for name, cause in list(failed.items())[:MOST_SHOWN]:
            terminal.say(f"  {name}: {cause}")


def report_page(facts: Facts, metrics: Mapping[str, Any]) -> str:
    scores, series, failed = metrics["overall"], metrics["series"], metrics["failed"]
    tiles = {
        "series": f"{scores['series']:,}",
        "skill against last week": percent(scores["skill"]),
        "median nMAE": percent(scores["median_nmae"]),
    }
    if band := widest_band(scores):
        tiles[f"inside the {band}% band"] = percent(scores[f"coverage_{band}"])
    ranking = "The lowest skill comes first."
    if len(series) > MOST_LISTED:
        ranking += f" The worst {MOST_LISTED:,} are listed; metrics.json has all."
    reconciling = (
        "Each level's series count the same. The forecasts are scored after they were made to add up."
    )
    causes = [f"{name}: {cause}" for name, cause in failed.items()]
    notes = [f"{name}: {line}" for name, found in series.items() for line in found["notes"]]
    sections = {
        "failed": ("Left out", _list(causes)),
        "skill": ("Skill against last week", joined([note(METHOD), _spread(metrics)])),
        "levels": (
            "Scores at each level",
            joined([note(reconciling), table(*_levels(metrics))]) if metrics["levels"] else None,
        ),
        "series": (
            "The series by skill",
            joined([note(ranking), table(*_ranking(metrics, MOST_LISTED), "long")]),
        ),
        "notes": ("Notes on the data", _list(notes)),
        "run": ("The run", settings(facts)),
    }
    header = [
        tag("h1", "Fleet backtest"),
        note(f"{facts['data'][0]} · {_span(metrics)}"),
        tag("p", _verdict(metrics), class_="verdict"),
        tile_row(tiles),
    ]
    body = page_body(header, sections)
    return document(f"lfnet: {facts['data'][0]}", body)


def _span(metrics: Mapping[str, Any]) -> str:
    return f"{metrics['test']['start'][:10]} to {metrics['test']['end'][:10]}"


def _verdict(metrics: Mapping[str, Any]) -> str:
    scores = metrics["overall"]
    return (
        f"The forecast beats last week's load on {scores['better_than_last_week']:,} of {scores['series']:,} series. "
        f"Its skill is {percent(scores['skill'])} overall, and {percent(scores['median_skill'])} on the median one."
    )


def _levels(metrics: Mapping[str, Any]) -> Rows:
    band = widest_band(metrics["overall"])
    headers = [
        "level",
        "series",
        "skill %",
        "unreconciled %",
        "median nMAE %",
        *[f"in {band}% band"] * bool(band),
    ]
    keys = ["skill", "unreconciled_skill", "median_nmae", *[f"coverage_{band}"] * bool(band)]
    levels = metrics["levels"].items()
    return headers, [
        [name, f"{s['series']:,}", *(number(s.get(key), ".1f") for key in keys)] for name, s in levels
    ]


def _ranking(metrics: Mapping[str, Any], most: int, heading: str = "series") -> Rows:
    band, has_levels, rows = widest_band(metrics["overall"]), bool(metrics["levels"]), []
    for name, scores in list(metrics["series"].items())[:most]:
        errors = [number(scores["skill"], ".1f"), number(scores["mae"]), number(scores["nmae"], ".2f")]
        covered = [number(scores.get(f"coverage_{band}"), ".1f")] * bool(band)
        model = "own" if scores["own_model"] else "shared"
        rows.append([name, *[scores["level"] or "-"] * has_levels, *errors, *covered, model])
    scored = ["skill %", "MAE", "nMAE %", *[f"in {band}% band"] * bool(band)]
    return [heading, *["level"] * has_levels, *scored, "model"], rows


def _spread(metrics: Mapping[str, Any]) -> Html:
    skills = np.array([found["skill"] for found in metrics["series"].values() if found["skill"] is not None])
    if not len(skills):
        return note("Last week's load makes no error here, so there is no skill to measure.")
    bins = (skills // STEP).clip(-1, 100 // STEP - 1).astype(int)
    rows = [
        (f"{STEP * low} to {STEP * (low + 1)}%" if low >= 0 else "below 0", count, f"{count:,}")
        for low in range(bins.max(), bins.min() - 1, -1)
        for count in [int((bins == low).sum())]
    ]
    return figure(f"Series{' and totals' * bool(metrics['levels'])} by their skill", bars(rows), leaks=False)


def _list(lines: list[str]) -> Html | None:
    more = [f"and {len(lines) - MOST_LISTED:,} more in metrics.json"] if len(lines) > MOST_LISTED else []
    return tag("ul", *(tag("li", line) for line in [*lines[:MOST_LISTED], *more])) if lines else None
