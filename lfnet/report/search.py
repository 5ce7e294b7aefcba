"""What a search shows: a line for each trial, its events in TensorBoard, the convergence plot and the gain."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from torch.utils.tensorboard.summary import scalar, text

from lfnet.evaluation.metrics import LEAK_LABEL
from lfnet.report import terminal
from lfnet.report.destination import save_figure
from lfnet.report.plots import label_leak
from lfnet.report.tensorboard.events import Entry, publish
from lfnet.report.tensorboard.hparams import session
from lfnet.report.tensorboard.logger import labelled

PANELS_ACROSS = 3


@dataclass(frozen=True)
class Row:
    """A finished trial. With a `mode`, its value is the loss of that mode's network."""

    mode: int | None
    number: int
    state: str
    value: float | None
    params: Mapping[str, Any]
    curve: Sequence[float]
    seconds: float | None
    note: str


@dataclass
class SearchReport:
    events: Path
    method: str
    measure: str
    leaks: bool
    quiet: bool
    _values: dict[int | None, dict[int, float | None]] = field(default_factory=dict)  # by mode and trial

    def say(self, text: str, style: str = "") -> None:
        if not self.quiet:
            for line in text.split("\n"):
                terminal.say(line, style)

    def start(
        self, data: str, spans: Mapping[str, Any], trials: int, studies: int, folder: Path, done: list[Row]
    ) -> None:
        for row in done:
            self._record(row)
        for mode in self._values:
            self._record_best(mode)
        each = f" for each of {studies} modes" if studies > 1 else f", by validation {self.measure.upper()}"
        facts: dict[str, str | Sequence[str]] = {
            "data": data,
            "search": f"{self.method}, {trials} trials{each}",
            "space": [f"{key}: {_span_text(span)}" for key, span in spans.items()],
            "search folder": f"{folder}, resuming after {len(done)} trials" if done else str(folder),
        }
        if not self.quiet:
            terminal.show_facts(facts | ({"protocol": LEAK_LABEL} if self.leaks else {}))

    def trial(self, row: Row) -> None:
        earlier = [value for value in self._values.get(row.mode, {}).values() if value is not None]
        is_best = row.value is not None and row.value < min(earlier, default=math.inf)
        self._record(row)
        self._record_best(row.mode)
        name = f"trial {row.number:>3}" if row.mode is None else f"mode {row.mode} trial {row.number:>3}"
        score = row.state.lower() if row.value is None else terminal.number(row.value)
        note = f"  ({row.note})" if row.note else ""
        self.say(f"{name} {score:>8}{' *' if is_best else '  '} {_params_text(row.params)}{note}")

    def plot(self, rows: Sequence[Row], untuned: float | None, path: Path) -> None:
        figure = convergence_figure(rows, untuned, self.method, self.measure)
        save_figure(label_leak(figure, self.leaks), path, dpi=120)
        if untuned is not None and None in self._values:
            line = scalar(self._best_tag(None), untuned)
            self._publish("untuned", [(number, line) for number in sorted(self._values[None])])

    def finish(self, summary: Mapping[str, Any], folder: Path) -> None:
        self.say(f"\nBest settings: {_params_text(summary['params'])}", "bold")
        if self.leaks:
            self.say(LEAK_LABEL, "bold red")
        score = f"Validation {self.measure.upper()} {terminal.number(summary['value'])}"
        gain = summary["gain"]
        if gain is None:
            self.say(f"{score}. The untuned settings gave no score to compare it with.")
        else:
            verdict = f"a gain of {gain:.1%}" if gain > 0 else "no gain, so keep the untuned settings"
            self.say(f"{score}, against {terminal.number(summary['untuned'])} untuned: {verdict}.")
        self.say(f"The search is in {folder}; see trials.csv and convergence.png there.")
        self.say(f"  {terminal.command('tensorboard', '--logdir', self.events)}")

    def _record(self, row: Row) -> None:
        """A trial that is reported again, after a retry, takes the place of its earlier self."""
        self._values.setdefault(row.mode, {})[row.number] = row.value
        tag = self._tag(row.mode)
        facts = {"trial": row.number, "mode": row.mode, "state": row.state}
        summaries = session({**row.params, **facts}, self.leaks, failed=row.state == "FAIL")
        if row.value is not None:
            summaries.append(scalar(tag, row.value))
        loss = labelled("validation/loss", self.leaks)
        curve = [(epoch, scalar(loss, value)) for epoch, value in enumerate(row.curve)]
        prefix = "" if row.mode is None else f"mode_{row.mode}_"
        self._publish(f"{prefix}trial_{row.number}", [*((0, summary) for summary in summaries), *curve])

    def _record_best(self, mode: int | None) -> None:
        """By the trials' numbers, as in the plot, so that the order in which they finished does not matter."""
        best, curve = math.inf, []
        for number, value in sorted(self._values[mode].items()):
            best = best if value is None else min(best, value)
            if best < math.inf:
                curve.append((number, scalar(self._best_tag(mode), best)))
        self._publish("search" if mode is None else f"mode_{mode}_search", curve)

    def _tag(self, mode: int | None) -> str:
        return labelled(f"validation/{self.measure if mode is None else 'mode_loss'}", self.leaks)

    def _best_tag(self, mode: int | None) -> str:
        return f"best_so_far/{self._tag(mode).replace('/', '_')}{'' if mode is None else f'_{mode}'}"

    def _publish(self, name: str, entries: list[Entry]) -> None:
        publish(self.events / name, [(0, text("warning", LEAK_LABEL)), *entries] if self.leaks else entries)


def convergence_figure(rows: Sequence[Row], untuned: float | None, method: str, measure: str) -> Figure:
    """Each trial's value and the best so far, in one panel a study."""
    modes = list(dict.fromkeys(row.mode for row in rows))
    across = min(len(modes), PANELS_ACROSS)
    down = math.ceil(len(modes) / across)
    figure = Figure(figsize=(4 + 3.5 * across, 1 + 3 * down), layout="constrained")
    for position, mode in enumerate(modes, 1):
        scored = [(row.number, row.value) for row in rows if row.mode == mode and row.value is not None]
        numbers, values = np.array(scored).T
        axes = figure.add_subplot(down, across, position)
        axes.plot(numbers, values, "o", color="#999999", markersize=4, label="trial")
        axes.step(numbers, np.minimum.accumulate(values), where="post", color="#d9541e", label="best so far")
        if mode is None and untuned is not None:
            axes.axhline(untuned, color="#222222", linestyle="--", linewidth=1, label="untuned")
        if values.max() > 10 * values.min() > 0:
            axes.set_yscale("log")
        axes.set(xlabel="trial", ylabel=f"validation {measure.upper() if mode is None else 'loss'}")
        axes.set_title(method if mode is None else f"{method}, mode {mode}", loc="left")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.spines[["top", "right"]].set_visible(False)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper right", ncols=3, frameon=False)
    return figure


def _span_text(span: Any) -> str:
    if not isinstance(span, Mapping):
        return ", ".join(map(str, span))
    scale = ", log scale" if span.get("log") else f" in steps of {span['step']:g}" if span.get("step") else ""
    return f"{span['low']:g} to {span['high']:g}{scale}"


def _params_text(params: Mapping[str, Any]) -> str:
    return " ".join(f"{k}={v:.4g}" if isinstance(v, float) else f"{k}={v}" for k, v in params.items())
