"""What `lfnet decompose` prints and writes."""

from pathlib import Path

import pandas as pd

from lfnet.decomp.diagnostics import channel_summary, denoising_scores, orthogonality_index
from lfnet.decomp.wavelet import Wavelet
from lfnet.evaluation.leak.whole_series import WholeSeries
from lfnet.files import csv_text, write_text
from lfnet.report import terminal
from lfnet.report.destination import save_figure
from lfnet.report.modes import modes_figure, show_channels, show_mode_counts

FILES = ("modes.png", "modes.csv")
WARNING = "These modes come from the whole series, so they contain the future: never use them as forecasting inputs."


def show_decomposition(series: WholeSeries, mode_counts: pd.DataFrame | None) -> None:
    times, load, channels = series.times, series.load, series.channels
    facts = {
        "span": f"{times[0]:%Y-%m-%d} to {times[-1]:%Y-%m-%d}, {len(times):,} rows",
        "decomposition": series.decomposer.describe(),
    }
    if series.filled.any():
        facts["gaps"] = f"{series.filled.sum():,} rows filled from the past, marked in the column filled"
    terminal.show_facts(facts)
    terminal.say()
    denoising = denoising_scores(load, channels) if isinstance(series.decomposer, Wavelet) else None
    summary = channel_summary(load, channels, series.step)
    show_channels(summary, orthogonality_index(load, channels), denoising)
    if mode_counts is not None:
        terminal.say()
        show_mode_counts(mode_counts)
    terminal.say()
    terminal.say(WARNING, "bold")


def save_decomposition(series: WholeSeries, folder: Path) -> None:
    picture, table = (folder / name for name in FILES)
    title = series.decomposer.describe()
    figure = modes_figure(series.times, series.load, series.channels, series.step, title)
    figure.supxlabel(WARNING, color="#c00000", fontsize=9)
    save_figure(figure, picture)
    write_text(table, csv_text(series.table()))
    terminal.say(f"Wrote {table} and {picture}.")
