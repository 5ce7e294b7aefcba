"""The part of the report that follows error, bias and the members' weights through the test span."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from lfnet.evaluation.backtesting import Backtest
from lfnet.evaluation.breakdowns import error_course, smoothing_days, weight_course
from lfnet.evaluation.metrics import label
from lfnet.report.lines import line_chart
from lfnet.report.markup import Html, figure, note, tag

MOST_SERIES = 6  # with charts of their own
ERROR_COLOURS = ("var(--forecast)", "var(--muted)")
MEMBER_COLOURS = ("var(--link)", "#2a9d6f", "#c99700", "#b45fc4", "#d6455d", "#3fb8c9", "var(--muted)")


def course(
    metrics: Mapping[str, Any], result: Backtest, errors: pd.DataFrame, series: Sequence[int], measure: str
) -> Html | None:
    """Of all series together, and if there are several, of the first few of `series`. None for a single day."""
    rows, _ = result.timeline.horizon_rows(result.origins)
    dates = result.timeline.index[rows[:, [0, -1]].ravel()].tz_localize(None).normalize()
    days, names = pd.date_range(dates.min(), dates.max()), result.timeline.names
    if len(days) < 2:
        return None
    width = smoothing_days(len(days))
    legend = f"Each point is the mean of {f'the {width} days up to it' if width > 1 else 'one day'}. "
    legend += f"The error is the {measure}. A bias above zero means that the forecast was too high."
    if metrics["breaks"]:
        legend += " A dashed line marks a break: a lasting change in the load's level."
    parts = [note(legend), *_charts(metrics, result, errors, days, None)]
    if len(names) > 1:
        shown = series[:MOST_SERIES]
        parts.append(note(f"Above are all series together. Open one of {len(shown)} to see it alone:"))
        for number in shown:
            charts = _charts(metrics, result, errors[errors["series"] == number], days, number)
            parts.append(tag("details", tag("summary", names[number]), *charts))
    return tag("div", *parts, class_="course")


def _charts(
    metrics: Mapping[str, Any],
    result: Backtest,
    errors: pd.DataFrame,
    days: pd.DatetimeIndex,
    series: int | None,
) -> list[Html]:
    name = None if series is None else result.timeline.names[series]
    # Among all series together, the size of one's break would say nothing.
    marks = {
        found["date"]: f"{found['change']:+.0f}%" if found["series"] == name else ""
        for found in metrics["breaks"]
        if name in (None, found["series"])
    }
    means = error_course(errors, days)
    sizes = means[["error", "last_week"]].set_axis(["forecast", "last week's load"], axis=1)
    charts = {
        "Error": line_chart(sizes, ERROR_COLOURS, marks, signed=False),
        "Bias": line_chart(means["bias"].to_frame("forecast less load"), ERROR_COLOURS, marks, signed=True),
    }
    weights = weight_course(result, days, series).rename(columns=lambda key: label(metrics, key))
    if len(weights.columns) > 1:  # a lone member has it all
        charts["Weights in the blend, in %"] = line_chart(weights, MEMBER_COLOURS, marks, signed=False)
    return [figure(title, chart, leaks=metrics["leaks_future"]) for title, chart in charts.items()]
