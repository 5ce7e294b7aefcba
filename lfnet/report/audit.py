"""An audit in the terminal, as JSON, and as a figure of the modes at the window's edge."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from lfnet.decomp.diagnostics import channel_names
from lfnet.evaluation.leak.audit import NOISE_STD, Audit
from lfnet.evaluation.leak.edge import Edge
from lfnet.files import write_text
from lfnet.report import terminal
from lfnet.report.destination import save_figure

FORMAT = 1
FILES = ("audit.png", "audit.json")
HEADERS = {
    "none": "no decomposition",
    "causal": "causal",
    "whole_series": "whole series",
    "in_service": "in service",
}
LEGEND = (
    "causal: each window is decomposed from its own past.",
    "whole series: decomposed before the split, so these are not forecast errors.",
    "in service: the whole-series model, fed the modes of the past alone.",
    f"White noise cannot be forecast: an RMSE well under its deviation, {NOISE_STD:g}, is a leak.",
)
PAST_COLOUR, FUTURE_COLOUR, CHANGE_COLOUR = "#1f6fb2", "#d9541e", "#555555"
ROUND_OFF = 1e-9  # of the load


def show_audit(result: Audit) -> None:
    terminal.show_facts(result.facts)
    rows = []
    for label, scores, keys in (
        ("load", result.scores, ("rmse", "mae", "mape", "r2")),
        ("white noise", result.noise_scores, ("rmse", "r2")),
    ):
        for key in keys:
            cells = [terminal.score_cells(scores[name], [key])[0] for name in HEADERS]
            rows.append([f"{label} {terminal.SCORE_COLUMNS[key]}", *cells])
    terminal.say()
    terminal.show_table(["", *HEADERS.values()], rows)
    terminal.say()
    for line in LEGEND:
        terminal.say(line, "dim")
    terminal.say()
    terminal.say(result.verdict, "bold")


def save_audit(result: Audit, folder: Path, data: str, seed: int) -> None:
    picture, summary = (folder / name for name in FILES)
    content = {
        "format": FORMAT,
        "verdict": result.verdict,
        "scores": result.scores,
        "noise_scores": result.noise_scores,
        "facts": {"data": data, **result.facts},
        "seed": seed,
    }
    save_figure(edge_figure(result.edge, result.facts["decomposition"]), picture)
    write_text(summary, json.dumps(content, indent=1) + "\n")
    terminal.say(f"Wrote {summary} and {picture}.")


def edge_figure(edge: Edge, decomposition: str) -> Figure:
    """A row for the load and each channel: one window before and after its future, and the usual change."""
    shown = edge.before.shape[1]
    unit, size = ("days", "1D") if edge.step >= pd.Timedelta(hours=6) else ("hours", "1h")
    times = (np.arange(edge.after.shape[1]) - shown + 1) * (edge.step / pd.Timedelta(size))
    load = edge.after.sum(axis=0)
    names = ["load", *channel_names(len(edge.before))]
    # Round-off would otherwise fill its panel, and look like a change.
    tiny = ROUND_OFF * np.abs(load).max()
    before, after, change = (np.where(np.abs(v) > tiny, v, 0) for v in (edge.before, edge.after, edge.change))
    figure = Figure(figsize=(11, 1.6 + 1.05 * len(names)), layout="constrained")
    axes = figure.subplots(len(names), 2, sharex="col", width_ratios=(2, 1))
    pasts, laters = [load[:shown], *before], [load, *after]
    for name, wave, past, later in zip(names, axes[:, 0], pasts, laters, strict=True):
        wave.axvspan(0, times[-1], color="#f1f1f1")
        wave.plot(times, later, color=FUTURE_COLOUR, linewidth=1.2, label="once the future has arrived")
        wave.plot(times[:shown], past, color=PAST_COLOUR, linewidth=1.2, label="from the past alone")
        wave.plot(0, past[-1], "o", color=PAST_COLOUR, markersize=4)
        wave.set_ylabel(name.replace("_", " "))
    for panel, sizes in zip(axes[1:, 1], change, strict=True):
        panel.fill_between(times[:shown], sizes, color=CHANGE_COLOUR, alpha=0.6, linewidth=0)
        panel.set_ylim(0, 1.05 * change.max() or 1)
    for panel in axes.flat:
        panel.spines[["top", "right"]].set_visible(False)
        panel.tick_params(labelsize=8)
        panel.margins(x=0)
    for panel in axes[-1]:
        panel.set_xlabel(f"{unit} from the last known load")
    axes[0, 0].set_title(f"a typical window, origin {edge.origin:%Y-%m-%d %H:%M}", loc="left", fontsize=10)
    axes[1, 1].set_title(f"RMS change over {edge.windows} windows", loc="left", fontsize=10)
    axes[0, 1].axis("off")
    axes[0, 1].legend(*axes[0, 0].get_legend_handles_labels(), loc="center left", frameon=False)
    figure.align_ylabels()
    figure.suptitle(f"The modes at the window's edge, before and after the future: {decomposition}")
    return figure
