"""Tables and a figure that show one series' decomposition."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator
from rich import box
from rich.table import Table
from rich.text import Text

from lfnet.decomp.diagnostics import channel_names, empty_channels, period_text, spectra

MARKED_HOURS = (365 * 24, 30 * 24, 7 * 24, 24, 6, 2, 0.5)  # the periods ticked under the spectra
LOAD_COLOUR, MODE_COLOUR, RESIDUAL_COLOUR = "#222222", "#1f6fb2", "#8a8a8a"


def channel_table(
    summary: pd.DataFrame, orthogonality: float, denoising: dict[str, float] | None = None
) -> Table:
    """Shows `channel_summary`, with `orthogonality_index` and any `denoising_scores` beneath."""
    notes = [f"Orthogonality index {round(orthogonality, 3) + 0.0:.3f} (0: the channels do not overlap)."]
    if denoising is not None:
        notes.append(
            f"Against the measured load: SNR {denoising['snr_db']:.1f} dB, RMSE {denoising['rmse']:.4g}."
        )
    rows = (
        (
            row.channel,
            row.centre,
            row.peak,
            f"{row.variance_share:.2%}",
            _number(row.envelope_entropy, ".3f"),
            _number(row.sample_entropy, ".4f"),
        )
        for row in summary.itertuples()
    )
    headers = ("channel", "centre", "peak", "variance", "envelope entropy", "sample entropy")
    return _table(headers, rows, "\n".join(notes))


def mode_count_table(summary: pd.DataFrame) -> Table:
    """Shows `mode_count_summary`."""
    rows = (
        (
            str(row.modes),
            " ".join(centre.replace(" ", "") for centre in row.centres),  # so that no period wraps in two
            _number(row.smallest_gap, ".4f"),
            f"{row.residual:.3f}",
        )
        for row in summary.itertuples()
    )
    note = "Too many modes close the gap (in cycles per sample); too few leave a large residual."
    table = _table(("K", "centres", "smallest gap", "residual RMS / std"), rows, note)
    table.columns[1].justify = "left"
    return table


def _table(headers: Sequence[str], rows: Iterable[Sequence[str]], note: str) -> Table:
    # Text objects, unlike strings, are never read as markup.
    table = Table(box=box.SIMPLE_HEAD, caption=Text(note), caption_justify="left")
    for position, header in enumerate(headers):
        table.add_column(Text(header), justify="right" if position else "left")
    for row in rows:
        table.add_row(*map(Text, row))
    return table


def _number(value: float, form: str) -> str:
    return "-" if np.isnan(value) else format(value, form)


def modes_figure(
    times: pd.DatetimeIndex, load: np.ndarray, channels: np.ndarray, step: pd.Timedelta, title: str = ""
) -> Figure:
    """The load (n,) and its channels (modes + 1, n) over local time, each beside its amplitude spectrum."""
    empty = [False, *empty_channels(load, channels)]
    signals = np.vstack([load, channels])  # (modes + 2, n)
    names = ["load", *channel_names(len(channels))]
    colours = [LOAD_COLOUR, *[MODE_COLOUR] * (len(channels) - 1), RESIDUAL_COLOUR]
    frequencies, amplitudes = spectra(signals)
    clock = pd.DatetimeIndex(times).tz_localize(None).to_numpy()
    figure = Figure(figsize=(12, 0.9 + 1.15 * len(signals)), layout="constrained")
    axes = figure.subplots(len(signals), 2, sharex="col", width_ratios=(5, 2), squeeze=False)
    for row, (wave, spectrum) in enumerate(axes):
        shown = np.full(len(load), signals[row].mean()) if empty[row] else signals[row]
        wave.plot(clock, shown, color=colours[row], linewidth=0.7)
        wave.set_ylabel(names[row].replace("_", " "))
        if empty[row]:
            wave.set_ylim(shown[0] - 1, shown[0] + 1)
            spectrum.set_yticks([])
        else:
            spectrum.plot(frequencies, amplitudes[row], color=colours[row], linewidth=0.9)
            spectrum.set_ylim(bottom=0)
        peak = f"peak {period_text(frequencies[amplitudes[row].argmax()], step)}"
        spectrum.set_title("empty" if empty[row] else peak, loc="right", fontsize=8, pad=2)
        for panel in (wave, spectrum):
            panel.spines[["top", "right"]].set_visible(False)
            panel.tick_params(labelsize=8)
            panel.margins(x=0)
    locator = AutoDateLocator()
    axes[-1, 0].xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    _mark_periods(list(axes[:, 1]), frequencies[0], step)
    if title:
        figure.suptitle(title, parse_math=False)
    return figure


def _mark_periods(panels: Sequence[Axes], lowest: float, step: pd.Timedelta) -> None:
    marks = [step / pd.Timedelta(hours=hours) for hours in MARKED_HOURS]  # cycles per sample
    marks = [mark for mark in marks if lowest <= mark <= 0.5]
    bottom = panels[-1]  # the others share its axis
    bottom.set(xscale="log", xlim=(0.9 * lowest, 0.5), xlabel="amplitude by period")
    bottom.set_xticks(marks, [period_text(mark, step) for mark in marks])
    bottom.xaxis.set_minor_locator(NullLocator())
    for panel in panels:
        panel.grid(axis="x", color="#e4e4e4", linewidth=0.6)
