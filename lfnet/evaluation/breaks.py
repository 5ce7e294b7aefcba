"""Lasting changes of the load's level in a test span, beyond what calendar and weather explain.

They are found after the fact and from the load alone: a forecast that adapts hides a break within days.
"""

from collections.abc import Iterator
from typing import TypedDict

import numpy as np
import pandas as pd

from lfnet.data.outliers import MAD_TO_DEVIATION
from lfnet.data.timeline import Timeline

WINDOW = 28  # measured days on each side of a step
FEWEST_DAYS = 4 * WINDOW  # before the test span, to learn the load's ways from
MOST_DAYS = 3 * 365
YEAR, HARMONICS = 350, 3  # each whole year of the past teaches so many more harmonics of the seasons
FOLDS, PENALTY = 4, 0.3
LEAST_CHANGE = 0.1  # of the usual load
WANDERS = 4.0  # standard deviations of the steps before the test span
KNOTS = (-1.0, 0.0, 1.0)  # of the standardised temperature, at which the load's answer may bend


class Break(TypedDict):
    series: str | None  # None where the data has one series
    date: str  # the first day of the new level
    change: float  # in % of the level before


def find_breaks(timeline: Timeline, origins: np.ndarray) -> list[Break]:
    """In the span that `origins` forecast, by date."""
    found = []
    for series in np.unique(timeline.series[origins]):
        own = origins[timeline.series[origins] == series]
        rows, _ = timeline.horizon_rows(own[[0, -1]])
        days = _days(timeline, slice(timeline.edges[series], rows.max() + 1))
        start = days.index.searchsorted(timeline.index[rows.min()].tz_localize(None).normalize())
        days, start = days.iloc[max(0, start - MOST_DAYS) :], min(start, MOST_DAYS)
        if not FEWEST_DAYS <= start < len(days) or not days["size"].iloc[:start].any():
            continue
        name = timeline.names[series] if len(timeline.names) > 1 else None
        for day, change in _shifts(_levels(days, start), start):
            found.append(Break(series=name, date=f"{days.index[day]:%Y-%m-%d}", change=100 * change))
    return sorted(found, key=lambda found: found["date"])


def _days(timeline: Timeline, rows: slice) -> pd.DataFrame:
    """Daily means of the load, of its `size` and of the weather, on the ordinary days that were measured."""
    columns = timeline.columns["drivers"] + timeline.columns["weather"]
    table = {timeline.feature_names[column]: timeline.features[rows, column] for column in columns}
    for name in [name for name in table if name in ("temperature", "temperature 24 h")]:
        table |= {f"{name} over {knot}": np.maximum(table[name] - knot, 0) for knot in KNOTS}
    load = timeline.load[rows] + timeline.bridge[rows]
    lunar = [column for column, name in enumerate(timeline.feature_names) if name.startswith("lunar new")]
    table |= {
        "load": load,
        "size": np.abs(load),
        "measured": ~np.isnan(timeline.measured[rows]),
        "festival": timeline.features[rows, lunar].sum(axis=1),
    }
    dates = timeline.index[rows].tz_localize(None).normalize()
    days = pd.DataFrame(table).groupby(dates).mean()
    is_christmas = (days.index.day_of_year >= 355) | (days.index.day_of_year <= 6)
    is_ordinary = (days.pop("measured") > 0.75) & (days.pop("festival") == 0) & ~is_christmas
    return days[is_ordinary].dropna()


def _levels(days: pd.DataFrame, start: int) -> np.ndarray:
    """Each day's load as a multiple of what calendar and weather explain, as learned before `start`."""
    load = days["load"].to_numpy() / days["size"].iloc[:start].mean()
    harmonics = np.arange(1, HARMONICS * ((days.index[start] - days.index[0]).days // YEAR) + 1)
    angles = 2 * np.pi * days.index.day_of_year.to_numpy()[:, None] / 365.25 * harmonics
    weekdays = np.eye(7)[days.index.day_of_week]
    inputs = np.hstack([days.drop(columns=["load", "size"]), weekdays, np.sin(angles), np.cos(angles)])
    # No day is judged by a fit that saw it, or the past would seem steadier than the test span.
    fold = np.arange(len(days)) // (2 * WINDOW) % FOLDS
    fold[start:] = FOLDS
    expected = np.empty(len(days))
    for number in np.unique(fold):
        seen = (fold != number) & (fold != FOLDS)
        expected[fold == number] = _regression(inputs[seen], load[seen], inputs[fold == number])
    return 1 + (load - expected) / np.maximum(expected, 0.5)  # net load may be expected at zero


def _regression(inputs: np.ndarray, load: np.ndarray, unseen: np.ndarray) -> np.ndarray:
    """A ridge with Huber's weights, so that outages and meter faults do not bend it."""
    inputs, unseen = (np.c_[np.ones(len(part)), part - inputs.mean(axis=0)] for part in (inputs, unseen))
    penalty, weights = np.diag([0.0] + [PENALTY] * (inputs.shape[1] - 1)), np.ones(len(load))
    for _ in range(3):
        weighted = inputs.T * weights
        slopes = np.linalg.solve(weighted @ inputs + penalty, weighted @ load)
        misses = np.abs(load - inputs @ slopes) + 1e-9
        weights = np.minimum(1, 2 * np.median(misses) / misses)
    return unseen @ slopes


def _shifts(levels: np.ndarray, start: int) -> Iterator[tuple[int, float]]:
    """The first day and the relative size of each step from `start` on that stands out and lasts."""
    medians = pd.Series(np.r_[levels, np.full(WINDOW, np.nan)]).rolling(WINDOW, WINDOW // 2).median()
    before, after = (medians.shift(days).to_numpy()[: len(levels)] for days in (1, 1 - WINDOW))
    steps = after - before
    wander = MAD_TO_DEVIATION * np.median(np.abs(steps[WINDOW : start - WINDOW]))
    least = max(LEAST_CHANGE, WANDERS * wander)
    sizes = np.nan_to_num(np.abs(steps))
    sizes[: start - WINDOW // 2] = 0
    while sizes.max() >= least:
        peak = int(sizes.argmax())
        # Medians give the same step for half a window either way. The day is the one that fits best.
        near = levels[peak - WINDOW : peak + WINDOW]
        day = (
            peak
            - WINDOW
            + 1
            + int(np.cumsum(np.abs(near - before[peak]) - np.abs(near - after[peak])).argmin())
        )
        sizes[min(day, peak) - WINDOW + 1 : max(day, peak) + WINDOW] = 0
        if day >= start and abs(steps[day]) >= least and _lasts(levels, day, before[day], after[day]):
            yield day, float(steps[day] / max(abs(before[day]), LEAST_CHANGE))


def _lasts(levels: np.ndarray, day: int, before: float, after: float) -> bool:
    """Whether each week on either side is nearer to its side's level, as those around a vacation are not."""
    weeks = range(day - WINDOW, min(day + WINDOW, len(levels) - 3), 7)
    medians = np.array([np.median(levels[first : first + 7]) for first in weeks])
    return bool(np.all((np.abs(medians - after) < np.abs(medians - before)) == (np.array(weeks) >= day)))
