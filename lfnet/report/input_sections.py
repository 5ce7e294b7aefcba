"""The parts of the report on what went in: the inputs' importance, the weather, the modes and the data."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from lfnet.data.series import ONLY
from lfnet.data.timeline import Timeline
from lfnet.decomp.diagnostics import channel_names
from lfnet.evaluation.explain.explanation import Explanation
from lfnet.report.markup import Html, bars, curve, figure, joined, note, tag
from lfnet.report.terminal import number


def importance(explanation: Explanation, measure: str, leaks: bool) -> Html:
    usual = explanation.error
    rows = [(name, error - usual, _change(usual, error)) for name, error in explanation.permuted]
    method = (
        f"Each group of inputs in turn is taken from another origin of the test span. On a sample of "
        f"{len(explanation.sample.origins):,} origins, the {measure} is {number(usual)} with none moved. This shows "
        "what the model from before the test span leans on, not what one trained without that input would lose."
    )
    if explanation.left_out:
        method += (
            f" Here and for the weather below, {explanation.left_out} is too slow to be asked again, so the changes "
            "are those of the other members, or without any, of the ridge."
        )
    return joined([note(method), figure("Rise in the error", bars(rows), leaks=leaks)])


def weather(explanation: Explanation, relative: str, leaks: bool) -> Html:
    """`relative` names the error in % to show: "MAPE" or "nMAE"."""
    flatters = "A backtest on observed weather flatters the forecast: in service, tomorrow's weather is a forecast too."
    found = explanation.weather_error
    if found is None:
        return note(f"{flatters} This model takes no temperature in advance, so there is none to disturb.")
    if not found["simulated"]:
        return _real_weather(found, relative, leaks)
    observed, disturbed = found["observed"], found["disturbed"]
    sigma = f"{found['sigma_celsius']:g}\N{NO-BREAK SPACE}°C"
    columns = ", ".join(f"{column} (read as {unit})" for column, unit in found["columns"].items())
    method = (
        f"Noise with a standard deviation of {sigma}, which persists for about {found['persistence_hours']} hours, "
        f"is added from the origin on to {columns}. The past and all other inputs stay as observed. Both figures "
        f"are of the same sample of {found['origins']:,} origins, so they differ from the scores above. If the file "
        "holds archived weather forecasts, those scores already include their error."
    )
    change = tag("strong", _change(observed["mae"], disturbed["mae"]))
    return joined(
        [
            tag("p", f"{flatters} With the temperature off by {sigma}, the MAE changes by ", change, "."),
            _by_weather({"observed weather": observed, f"off by {sigma}": disturbed}, relative, leaks),
            note(method),
        ]
    )


def _real_weather(found: Mapping[str, Any], relative: str, leaks: bool) -> Html:
    measured, forecast = found["observed"], found["disturbed"]
    errors = "; ".join(
        f"{column} {number(sizes['issued'], '.3g')}, corrected {number(sizes['corrected'], '.3g')}"
        for column, sizes in found["errors"].items()
        if sizes["issued"] is not None
    )
    method = (
        f"Both figures are of the same sample of {found['origins']:,} origins, so they differ from the scores above. "
        + (f"The weather forecast's own root mean squared error there: {errors}." if errors else "")
    )
    lead = "The scores and the bands already hold the weather forecast's error. Against the measured weather, which "
    change = tag("strong", _change(measured["mae"], forecast["mae"]))
    return joined(
        [
            tag("p", lead, "nobody knows in advance, the real forecast changes the MAE by ", change, "."),
            _by_weather({"measured weather": measured, "forecast weather": forecast}, relative, leaks),
            note(method),
        ]
    )


def _by_weather(scores: Mapping[str, Mapping[str, float]], relative: str, leaks: bool) -> Html:
    rows = [
        (
            label,
            score["mae"],
            f"MAE {number(score['mae'])}, {relative} {number(score[relative.lower()], '.2f')}%",
        )
        for label, score in scores.items()
    ]
    return figure("Error by the weather given", bars(rows), leaks=leaks)


def modes(explanation: Explanation, leaks: bool) -> Html:
    sample = explanation.sample
    preprocessor, timeline, origin = sample.dataset.preprocessor, sample.dataset.timeline, sample.origins[-1]
    if not preprocessor.channels:
        return note("This run has no decomposition: the model reads the load as it is.")
    channels = sample.modes[-1]  # (channels, n)
    rows = slice(origin - channels.shape[1], origin)
    names = [name.replace("_", " ") for name in channel_names(len(channels))]
    lines = []
    for name, values in (("load", timeline.load[rows]), *zip(names, channels, strict=True)):
        span = tag("small", f"{number(values.min())} to {number(values.max())}")
        lines += [tag("span", name, span), curve(values, name, "load" if name == "load" else "")]
    first, last = (f"{time:%a %Y-%m-%d %H:%M}" for time in timeline.index[rows][[0, -1]])
    lines += [tag("span"), tag("div", tag("small", first), tag("small", last), class_="ends")]
    series = timeline.names[timeline.series[origin]]
    title = preprocessor.decomposer.describe() + ("" if series == ONLY else f", series {series}")
    source = "the whole series, so they contain its future" if leaks else "that window's past alone"
    return joined(
        [
            note(f"One window of the test span, each curve on its own scale. The modes come from {source}."),
            figure(title, tag("div", *lines, class_="modes"), leaks=leaks),
        ]
    )


def data(lines: Sequence[str], timeline: Timeline) -> Html:
    filled = int((np.isnan(timeline.measured) & ~np.isnan(timeline.load)).sum())
    gaps = (
        f"{filled:,} of {len(timeline.load):,} loads are missing or suspect. As inputs they are filled from the "
        "past, and they are never scored."
    )
    items = [*lines, gaps if filled else "No load had to be filled in."]
    if doubted := int((timeline.doubts > 0).sum()):
        items.append(
            f"{doubted:,} readings are doubted. As inputs they are replaced, and they are still scored."
        )
    return tag("ul", *(tag("li", item) for item in items))


def settings(facts: Mapping[str, str | Sequence[str]]) -> Html:
    pairs = (
        joined([tag("dt", label), tag("dd", text if isinstance(text, str) else " ".join(text))])
        for label, text in facts.items()
    )
    return tag("dl", *pairs)


def _change(before: float, after: float) -> str:
    return f"{round(after / before - 1, 3) + 0.0:+,.1%}" if before else number(after)
