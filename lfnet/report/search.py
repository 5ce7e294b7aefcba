"""What a search shows: a line for each trial, its events in TensorBoard, the convergence plot and the gain."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from torch.utils.tensorboard import SummaryWriter
from torch.utils.tensorboard.summary import hparams

from lfnet.evaluation.metrics import LEAK_LABEL
from lfnet.files import replacing
from lfnet.report import terminal
from lfnet.report.destination import save_figure
from lfnet.report.plots import label_leak
from lfnet.report.tensorboard import flattened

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
    _best: dict[int | None, float] = field(default_factory=dict)

    def say(self, text: str, style: str = "") -> None:
        if not self.quiet:
            for line in text.split("\n"):
                terminal.say(line, style)

    def start(
        self, data: str, spans: Mapping[str, Any], trials: int, studies: int, folder: Path, done: list[Row]
    ) -> None:
        for row in done:
            self._record(row)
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
        is_best = self._record(row)
        name = f"trial {row.number:>3}" if row.mode is None else f"mode {row.mode} trial {row.number:>3}"
        score = row.state.lower() if row.value is None else terminal.number(row.value)
        note = f"  ({row.note})" if row.note else ""
        self.say(f"{name} {score:>8}{' *' if is_best else '  '} {_params_text(row.params)}{note}")

    def plot(self, rows: Sequence[Row], untuned: float | None, path: Path) -> None:
        figure = convergence_figure(rows, untuned, self.method, self.measure)
        save_figure(label_leak(figure, self.leaks), path, dpi=120)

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

    def _record(self, row: Row) -> bool:
        """Writes the trial's events if they are missing, and tells whether it is the best so far."""
        prefix = "" if row.mode is None else f"mode_{row.mode}_"
        folder = self.events / f"{prefix}trial_{row.number}"
        if not folder.exists():
            with replacing(folder) as draft:
                self._write_events(row, draft)
        if row.value is None or row.value >= self._best.get(row.mode, math.inf):
            return False
        self._best[row.mode] = row.value
        return True

    def _write_events(self, row: Row, folder: Path) -> None:
        span = "leaking_validation" if self.leaks else "validation"
        tag = f"{span}/{self.measure if row.mode is None else 'mode_loss'}"
        facts = {"trial": row.number, "mode": row.mode, "state": row.state, "leaks_future": self.leaks}
        with SummaryWriter(str(folder)) as writer:
            for summary in hparams(flattened({**row.params, **facts}), {tag: row.value}):
                writer.file_writer.add_summary(summary)
            if row.value is not None:
                writer.add_scalar(tag, row.value)
            for epoch, loss in enumerate(row.curve):
                writer.add_scalar(f"{span}/loss", loss, epoch)
            if self.leaks:
                writer.add_text("warning", LEAK_LABEL)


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
