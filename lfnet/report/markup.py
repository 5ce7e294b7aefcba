"""Tables and small charts as HTML. Text is escaped unless it is `Html`, so users' text stays text."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape

import numpy as np
import pandas as pd

from lfnet.data.timeline import spaced_sample
from lfnet.evaluation.metrics import LEAK_LABEL
from lfnet.report.terminal import number

VOID = ("meta",)
LABEL_ROOM = 32  # characters that fit under a chart on a phone
MOST_POINTS = 700  # of a curve


class Html(str):
    """Markup that lfnet made."""


def tag(name: str, /, *children: str, **attributes: object) -> Html:
    """`class_` stands for `class`, and `data_day` for `data-day`."""
    pairs = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{escape(str(value))}"' for key, value in attributes.items()
    )
    return Html(f"<{name}{pairs}>" + ("" if name in VOID else f"{joined(children)}</{name}>"))


def joined(parts: Iterable[str]) -> Html:
    return Html("".join(part if isinstance(part, Html) else escape(part) for part in parts))


def note(text: str) -> Html:
    return tag("p", text, class_="note")


def tile_row(tiles: Mapping[str, str]) -> Html:
    """Each figure in large type, with its name."""
    cells = (tag("div", tag("strong", value), tag("span", name)) for name, value in tiles.items())
    return tag("div", *cells, class_="tiles")


def figure(title: str, *content: str, leaks: bool) -> Html:
    """A plot that is cut out of the page takes the leak's label with it."""
    label = [tag("p", LEAK_LABEL, class_="leak")] if leaks else []
    return tag("figure", tag("figcaption", title), *content, *label)


def table(headers: Sequence[str], rows: Iterable[Sequence[str]], kind: str = "") -> Html:
    head = tag("thead", tag("tr", *(tag("th", header, scope="col") for header in headers)))
    body = (
        tag("tr", tag("th", first, scope="row"), *(tag("td", cell) for cell in rest)) for first, *rest in rows
    )
    return tag("div", tag("table", head, tag("tbody", *body)), class_=f"table {kind}".strip(), tabindex=0)


def columns(groups: pd.DataFrame, baseline: str) -> Html:
    """A column for each group's `error`, and a tick at its `baseline`."""
    top = round_up(groups[["error", "baseline"]].to_numpy().max())
    stride = -(-len(groups) * max(map(len, groups.index)) // LABEL_ROOM)
    cells = [
        tag(
            "div",
            tag("i", style=f"height:{error / top:.1%}"),
            tag("b", style=f"bottom:{other / top:.1%}"),
            tag("span", "" if position % stride else label),
            title=f"{label}: forecast {number(error)}, {baseline} {number(other)}, over {count:,} values",
        )
        for position, (label, error, other, count) in enumerate(groups.itertuples())
    ]
    axis = tag("div", *(tag("span", f"{top * share:,g}") for share in (1, 0.5, 0)), class_="axis")
    return tag("div", axis, tag("div", *cells, class_="columns"), class_="chart")


def bars(rows: Sequence[tuple[str, float, str]]) -> Html:
    """A line for each label, length and text. A length below zero draws nothing."""
    longest = max(length for _, length, _ in rows)
    cells = []
    for label, length, text in rows:
        bar = tag("i", style=f"width:{length / longest if length > 0 else 0:.1%}")
        cells += [tag("span", label), tag("div", bar), tag("span", text, class_="value")]
    return tag("div", *cells, class_="bars")


def curve(values: np.ndarray, label: str, kind: str = "") -> Html:
    """Stretched over its own range."""
    steps = spaced_sample(np.arange(len(values)), MOST_POINTS)
    heights = 98 - 96 * (values[steps] - values.min()) / (np.ptp(values) or 1)
    points = " ".join(f"{step},{height:.1f}" for step, height in zip(steps, heights, strict=True))
    box = {"viewBox": f"0 0 {max(1, len(values) - 1)} 100", "preserveAspectRatio": "none"}
    return tag("svg", tag("polyline", points=points), class_=kind, role="img", aria_label=label, **box)


def round_up(value: float) -> float:
    if not value > 0:
        return 1.0
    power = 10.0 ** np.floor(np.log10(value))
    return float(power * next(f for f in (1, 1.2, 1.6, 2, 2.4, 3, 4, 5, 6, 8, 10, 12) if f * power >= value))
