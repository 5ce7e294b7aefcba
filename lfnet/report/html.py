"""A run's `report.html`: one file that works offline."""

import base64
import hashlib
import json
from collections.abc import Mapping, Sequence
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd

from lfnet import __version__
from lfnet.data.timeline import spaced_sample
from lfnet.evaluation.backtesting import Backtest
from lfnet.evaluation.breakdowns import breakdowns, error_table, worst_days
from lfnet.evaluation.explain.explanation import Explanation
from lfnet.evaluation.metrics import LEAK_LABEL, best_rival, label, largest_breaks
from lfnet.report import course_section, input_sections, score_sections
from lfnet.report.markup import Html, figure, joined, note, tag
from lfnet.report.terminal import worst_first
from lfnet.report.tracks import MOST_TRACKS, plot_data


def report_page(
    facts: Mapping[str, str | Sequence[str]],
    metrics: Mapping[str, Any],
    result: Backtest,
    explanation: Explanation,
) -> str:
    """`facts["data"]` is the data's title, then the reader's notes."""
    leaks, names, test = metrics["leaks_future"], result.timeline.names, metrics["test"]
    title, notes = facts["data"][0], facts["data"][1:]
    if result.timeline.task.day == 1:  # a day of one step has no peak of its own
        score = metrics["scores"]["forecast"] | dict.fromkeys(("peak_mae", "peak_mape"))
        metrics = {**metrics, "scores": metrics["scores"] | {"forecast": score}}
    baseline = best_rival(metrics)
    rival = label(metrics, baseline)
    measure = "mean absolute error"
    if len(names) > 1:
        measure += " in % of each series' mean load"
    errors = error_table(result, baseline)
    days = worst_days(errors)
    plotted = _series_to_plot(metrics, names, days)
    plot = plot_data(result, plotted) | {"breaks": metrics["breaks"]}
    course = course_section.course(metrics, result, errors, plotted, measure)
    weather = input_sections.weather(explanation, score_sections.relative_name(metrics), leaks)
    by_series = score_sections.series_scores(metrics, baseline) if metrics["series"] else None
    charts = score_sections.error_charts(breakdowns(result, errors), rival, measure, leaks)
    sections = {
        "forecast": ("The forecast", _plot(plot, len(metrics["series"]), leaks)),
        "scores": ("Scores against the baselines", score_sections.scores(metrics)),
        "course": ("Error, bias and weights over time", course),
        "series": ("Scores by series", by_series),
        "errors": ("Where the errors lie", charts),
        "days": ("The worst days", score_sections.worst_day_table(days, names, plot, rival, measure)),
        "inputs": ("Which inputs mattered", input_sections.importance(explanation, measure, leaks)),
        "weather": ("What the weather forecast will cost", weather),
        "modes": ("The modes", input_sections.modes(explanation, leaks)),
        "data": ("The data and its repairs", input_sections.data(notes, result.timeline)),
        "run": ("The run", input_sections.settings({k: v for k, v in facts.items() if k != "data"})),
    }
    header = [
        tag("h1", "Load forecast backtest"),
        note(f"{title} · {test['start'][:10]} to {test['end'][:10]} · {test['origins']:,} forecasts"),
        score_sections.headline(metrics),
    ]
    body = page_body(header, sections)
    if leaks:
        body.insert(0, tag("p", LEAK_LABEL, class_="banner", role="alert"))
    return document(f"LEAKING: lfnet: {title}" if leaks else f"lfnet: {title}", body, plot)


def _series_to_plot(metrics: Mapping[str, Any], names: list[str], days: pd.DataFrame) -> list[int]:
    """Those with the largest breaks and the very worst days, then a range from the worst series to the best."""
    ranked = np.array([names.index(name) for name in worst_first(metrics)] or [0])
    ranks = [*spaced_sample(ranked, 3), *spaced_sample(ranked, MOST_TRACKS)]
    broken = [names.index(found["series"]) for found in largest_breaks(metrics) if found["series"]]
    return list(dict.fromkeys([*broken, *days["series"].unique()[: MOST_TRACKS // 4], *ranks]))


def _plot(plot: Mapping[str, Any], series: int, leaks: bool) -> Html:
    plotted = len({track["series"] for track in plot["tracks"]})
    limits = []
    if plotted < series:
        limits.append(f"{plotted} of {series:,} series")
    if any(track["cut"] for track in plot["tracks"]):
        limits.append("the end of the test span")
    usage = "Point to read values, drag to pan, and zoom with the buttons or Ctrl and the wheel."
    if limits:
        usage += f" The page holds only {' and '.join(limits)}; forecasts.csv has all."
    needs_script = tag("noscript", "The plot needs JavaScript. Its numbers are in forecasts.csv.")
    return joined(
        [figure("Forecast and load", tag("div", needs_script, id="plot"), leaks=leaks), note(usage)]
    )


def page_body(header: Sequence[Html], sections: Mapping[str, tuple[str, Html | None]]) -> list[Html]:
    """`sections` has a heading and content for each anchor. Those without content are left out."""
    shown = {key: (heading, content) for key, (heading, content) in sections.items() if content}
    nav = tag("nav", *(tag("a", key.capitalize(), href=f"#{key}") for key in shown))
    parts = (tag("section", tag("h2", heading), content, id=key) for key, (heading, content) in shown.items())
    return [tag("main", tag("header", *header, nav), *parts), tag("footer", f"lfnet {__version__}")]


def document(title: str, body: Sequence[Html], plot: Mapping[str, Any] | None = None) -> str:
    style, script = (
        files("lfnet.report").joinpath(name).read_text(encoding="utf-8") for name in ("page.css", "plot.js")
    )
    # The browser runs this script and no other, and fetches nothing.
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = f"default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-{digest}'"
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=policy),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", title),
        tag("style", Html(style)),
    )
    numbers = Html(json.dumps(plot, separators=(",", ":")).replace("<", "\\u003c"))
    scripts = tag("script", numbers, type="application/json", id="numbers"), tag("script", Html(script))
    return (
        f"<!doctype html>\n{tag('html', head, tag('body', *body, *(scripts if plot else ())), lang='en')}\n"
    )
