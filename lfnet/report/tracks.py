"""The numbers behind the report's interactive plot, packed to fit a small page."""

import base64
from collections.abc import Sequence
from typing import Any

import numpy as np

from lfnet.data.series import ONLY
from lfnet.data.timeline import spaced_sample
from lfnet.drawing import bands
from lfnet.evaluation.backtesting import Backtest

MOST_VALUES = 640_000  # 1.7 MB: a year of 5-minute steps with two bands
MOST_TRACKS = 12
MOST_LEADS = 7
MISSING = 2**16 - 1


def plot_data(result: Backtest, series: Sequence[int]) -> dict[str, Any]:
    """A track has one forecast for each time: of one of the first `series`, at one lead."""
    timeline, task = result.timeline, result.timeline.task
    shown = bands(list(result.quantiles))
    shown = shown[:1] + shown[1:][-1:]  # the widest and the narrowest
    columns = {"actual": result.actual, "forecast": result.forecasts["forecast"]}
    columns |= {name: result.quantiles[name] for _, *pair in shown for name in pair}
    is_stepwise = task.every == "step"
    count = task.horizon if is_stepwise else task.days
    leads = spaced_sample(np.arange(count), MOST_LEADS if len(series) == 1 and count <= MOST_LEADS else 2)
    series = series[: MOST_TRACKS // len(leads)]
    room = MOST_VALUES // (len(columns) * len(leads) * len(series))
    tracks = []
    for number in series:
        in_series = timeline.series[result.origins] == number
        rows, within = timeline.horizon_rows(result.origins[in_series])
        lead_of = _leads(result, rows)
        for lead in leads:
            chosen = within & (lead_of == lead)
            if chosen.any():
                values = {name: column[in_series][chosen] for name, column in columns.items()}
                name = timeline.names[number]
                label = f"{task.span(task.gap + lead + 1)} ahead" if is_stepwise else f"day {lead + 1}"
                labels = {"series": "" if name == ONLY else name, "lead": label}
                tracks.append(labels | _track(result, rows[chosen], values, room))
    return {"step": task.step_seconds, "bands": shown, "tracks": tracks}


def _leads(result: Backtest, rows: np.ndarray) -> np.ndarray:
    """(B, width): the step of the horizon, or its day where forecasts are issued daily."""
    if result.timeline.task.every == "step":
        return rows - rows[:, :1]
    days = result.timeline.index[rows.ravel()].tz_localize(None).to_numpy("datetime64[D]").reshape(rows.shape)
    return (days - days[:, :1]).astype(int)


def _track(result: Backtest, rows: np.ndarray, values: dict[str, np.ndarray], room: int) -> dict[str, Any]:
    """The last `room` steps, each value as one of 65,535 levels from `low` to `high`."""
    first, end = max(rows.min(), rows.max() + 1 - room), rows.max() + 1
    kept = rows >= first
    grid = np.full((len(values), end - first), np.nan)  # (columns, steps)
    grid[:, rows[kept] - first] = np.array(list(values.values()))[:, kept]
    finite = np.isfinite(grid)
    low, high = (float(grid[finite].min()), float(grid[finite].max())) if finite.any() else (0.0, 0.0)
    shares = (grid - low) / (high - low or 1)
    levels = np.where(finite, np.round(shares * (MISSING - 1)), MISSING).astype("<u2")
    wall = result.timeline.index[first:end].tz_localize(None).to_numpy("datetime64[s]").astype(np.int64)
    jumps = np.flatnonzero(np.diff(wall, prepend=wall[0]) != result.timeline.task.step_seconds)
    return {
        "length": int(end - first),
        "cut": not kept.all(),
        "clock": [[int(step), int(wall[step])] for step in jumps],  # at the start and after each clock change
        "end": int(wall[-1]),
        "low": low,
        "high": high,
        "columns": {
            name: base64.b64encode(row.tobytes()).decode() for name, row in zip(values, levels, strict=True)
        },
    }
