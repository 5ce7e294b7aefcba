"""Tables and a figure that show one series' decomposition."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from lfnet.decomp.diagnostics import channel_names, empty_channels, period_text, spectra
from lfnet.drawing import LOAD_COLOUR
from lfnet.report import terminal

MARKED_HOURS = (365 * 24, 30 * 24, 7 * 24, 24, 6, 2, 0.5)  # the periods ticked under the spectra
MODE_COLOUR, RESIDUAL_COLOUR = "#1f6fb2", "#8a8a8a"
CLOSE_UP, FEWEST_CLOSE_UP = pd.Timedelta(days=14), 120  # the latter in samples, for daily data
BANDS = 365  # stretches into which a long series is cut, each drawn from its least to its greatest value


def show_channels(summary: pd.DataFrame, orthogonality: float, denoising: dict[str, float] | None) -> None:
    """Shows `channel_summary`, with `orthogonality_index` and any `denoising_scores` beneath."""
    notes = [f"Orthogonality index {round(orthogonality, 3) + 0.0:.3f} (0: the channels do not overlap)."]
    if denoising is not None:
        notes.append(
            f"Against the measured load: SNR {denoising['snr_db']:.1f} dB, RMSE {denoising['rmse']:.4g}."
        )
    rows = []
    for row in summary.itertuples():
        entropies = _number(row.envelope_entropy, ".3f"), _number(row.sample_entropy, ".4f")
        rows.append((row.channel, row.centre, row.peak, f"{row.variance_share:.2%}", *entropies))
    headers = ("channel", "centre", "peak", "variance", "envelope entropy", "sample entropy")
    terminal.show_table(headers, rows)
    for note in notes:
        terminal.say(note)


def show_mode_counts(summary: pd.DataFrame) -> None:
    """Shows `mode_count_summary`."""
    rows = []
    for row in summary.itertuples():
        centres = " ".join(centre.replace(" ", "") for centre in row.centres)  # lest a period wrap in two
        rows.append((str(row.modes), centres, _number(row.smallest_gap, ".4f"), f"{row.residual:.3f}"))
    terminal.show_table(("K", "centres", "smallest gap", "residual RMS / std"), rows)
    terminal.say("Too many modes close the gap (in cycles per sample); too few leave a large residual.")


def _number(value: float, form: str) -> str:
    return "-" if np.isnan(value) else format(value, form)


def modes_figure(
    times: pd.DatetimeIndex, load: np.ndarray, channels: np.ndarray, step: pd.Timedelta, title: str = ""
) -> Figure:
    """The load (n,) and its channels (modes + 1, n) over local time, each beside its amplitude spectrum.

    Where single cycles would be too narrow to see, a middle column shows the end of the series up close.
    """
    empty = [False, *empty_channels(load, channels)]
    signals = np.vstack([load, channels])  # (modes + 2, n)
    names = ["load", *channel_names(len(channels))]
    colours = [LOAD_COLOUR, *[MODE_COLOUR] * (len(channels) - 1), RESIDUAL_COLOUR]
    frequencies, amplitudes = spectra(signals)
    clock = pd.DatetimeIndex(times).tz_localize(None).to_numpy()
    close_up = max(CLOSE_UP // step, FEWEST_CLOSE_UP)
    is_long = len(load) > 3 * close_up
    figure = Figure(figsize=(14 if is_long else 12, 0.9 + 1.15 * len(signals)), layout="constrained")
    widths = (3, 4, 2.5) if is_long else (5, 2)
    axes = figure.subplots(len(signals), len(widths), sharex="col", width_ratios=widths, squeeze=False)
    for row, (*waves, spectrum) in enumerate(axes):
        shown = np.full(len(load), signals[row].mean()) if empty[row] else signals[row]
        first = -close_up if is_long else 0
        waves[-1].plot(clock[first:], shown[first:], color=colours[row], linewidth=0.7)
        if is_long:
            _draw_range(waves[0], clock, shown, colours[row])
        waves[0].set_ylabel(names[row].replace("_", " "))
        if empty[row]:
            for wave in waves:
                wave.set_ylim(shown[0] - 1, shown[0] + 1)
            spectrum.set_yticks([])
        else:
            spectrum.plot(frequencies, amplitudes[row], color=colours[row], linewidth=0.9)
            spectrum.set_ylim(bottom=0)
        peak = f"peak {period_text(frequencies[amplitudes[row].argmax()], step)}"
        spectrum.set_title("empty" if empty[row] else peak, loc="right", fontsize=8, pad=2)
    _tidy(axes.flat, axes[-1, :-1])
    if is_long:
        axes[0, 0].set_title("the whole span: range and mean", loc="left", fontsize=9)
        axes[0, 1].set_title(f"the last {(close_up * step).days} days", loc="left", fontsize=9)
    _mark_periods(list(axes[:, -1]), frequencies[0], step)
    figure.align_ylabels()
    if title:
        figure.suptitle(title, parse_math=False)
    return figure


def lanes_figure(
    times: pd.DatetimeIndex, load: np.ndarray, channels: np.ndarray, step: pd.Timedelta, title: str
) -> Figure:
    """As `modes_figure`, for a short window and much faster: two panels, with a lane for each channel."""
    empty, signals = [False, *empty_channels(load, channels)], np.vstack([load, channels])  # (modes + 2, n)
    colours = [LOAD_COLOUR, *[MODE_COLOUR] * (len(channels) - 1), RESIDUAL_COLOUR]
    frequencies, amplitudes = spectra(signals)
    clock = pd.DatetimeIndex(times).tz_localize(None).to_numpy()
    figure = Figure(figsize=(11, height := 1.3 + 0.7 * len(signals)))
    margins = {"left": 0.12, "right": 0.98, "bottom": 0.7 / height, "top": 1 - 0.6 / height, "wspace": 0.04}
    waves, spectrum = figure.subplots(1, 2, width_ratios=(5, 2), gridspec_kw=margins)
    labels = []
    for row, name in enumerate(["load", *channel_names(len(channels))]):
        for panel, across, values in ((waves, clock, signals[row]), (spectrum, frequencies, amplitudes[row])):
            lane = (values - values.min()) / (np.inf if empty[row] else np.ptp(values) or np.inf)
            panel.plot(across, 0.8 * lane - 0.4 - row, color=colours[row], linewidth=0.8)
        extent = "empty" if empty[row] else f"{signals[row].min():.5g} to {signals[row].max():.5g}"
        labels.append(f"{name.replace('_', ' ')}\n{extent}")
    waves.set_yticks(-np.arange(len(signals)), labels)
    spectrum.set_yticks([])
    for panel in (waves, spectrum):
        panel.set_ylim(0.5 - len(signals), 0.5)
    _tidy([waves, spectrum], [waves])
    _mark_periods([spectrum], frequencies[0], step)
    figure.suptitle(title, parse_math=False)
    return figure


def _tidy(panels: Iterable[Axes], over_time: Iterable[Axes]) -> None:
    for panel in panels:
        panel.spines[["top", "right"]].set_visible(False)
        panel.tick_params(labelsize=8)
        panel.margins(x=0)
    for panel in over_time:
        locator = AutoDateLocator(minticks=3, maxticks=8)
        panel.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))


def _draw_range(panel: Axes, clock: np.ndarray, values: np.ndarray, colour: str) -> None:
    days = clock.astype("datetime64[D]")
    # Whole days, lest the daily cycle beat against the bands.
    width = -(-len(np.unique(days)) // BANDS)
    bands = pd.Series(values).groupby(days[0] + (days - days[0]).astype(int) // width * width)
    low, high = bands.min(), bands.max()
    panel.fill_between(low.index, low, high, color=colour, alpha=0.35, linewidth=0)
    panel.plot(low.index, bands.mean(), color=colour, linewidth=0.7)


def _mark_periods(panels: Sequence[Axes], lowest: float, step: pd.Timedelta) -> None:
    ticks = [step / pd.Timedelta(hours=hours) for hours in MARKED_HOURS]  # cycles per sample
    ticks = [tick for tick in ticks if lowest <= tick <= 0.5]
    bottom = panels[-1]  # the others share its axis
    bottom.set(xscale="log", xlim=(0.9 * lowest, 0.5), xlabel="amplitude by period")
    bottom.set_xticks(ticks, [period_text(tick, step) for tick in ticks])
    bottom.xaxis.set_minor_locator(NullLocator())
    for panel in panels:
        panel.grid(axis="x", color="#e4e4e4", linewidth=0.6)
