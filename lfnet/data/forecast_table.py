"""The tables of forecasting: the rows of `forecasts.csv` and of `predict`, and an input for `predict`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from lfnet.data.series import ONLY, by_series
from lfnet.data.timeline import Timeline
from lfnet.files import csv_text

GUESSED = "guessed"  # the column that names the inputs which were guessed at each step
SIGNIFICANT_DIGITS = 9
EXAMPLE_DAYS = 35  # beyond the history; the rain index looks back 30


def forecast_table(timeline: Timeline, origins: np.ndarray, values: Mapping[str, np.ndarray]) -> pd.DataFrame:
    """One row for each origin and step, from columns of the shape (origins, width)."""
    rows, within = timeline.horizon_rows(origins)
    table = pd.DataFrame(
        {
            "origin": timeline.index[np.repeat(origins, within.sum(axis=1))],
            "timestamp": timeline.index[rows[within]],
            **{name: column[within] for name, column in values.items()},
        }
    )
    if timeline.names != [ONLY]:
        table["series"] = np.array(timeline.names, object)[timeline.series[rows[within]]]
    return table


def forecast_csv(table: pd.DataFrame) -> str:
    """Forecasts lose the digits that only round-off decides; the actual load stays as it was read."""
    rounded = table.copy()
    for name in ("origin", "timestamp"):  # pandas would drop the time of day where all are midnight
        codes, times = pd.factorize(table[name])
        rounded[name] = np.array([str(time) for time in times])[codes]
    for name in table.select_dtypes("float").columns.difference(["actual"]):
        rounded[name] = [float(f"{value:.{SIGNIFICANT_DIGITS}g}") for value in table[name]]
    return csv_text(rounded)


def example_input(
    frame: pd.DataFrame, timeline: Timeline, origins: np.ndarray, history: int, reading: Mapping[str, Any]
) -> pd.DataFrame:
    """The data as it was at the last origin: the load up to then, and the other columns beyond.

    `reading` holds the options with which the training file was read.
    """
    frames, task, times = by_series(frame), timeline.task, timeline.index[origins]
    latest, origin = origins[times == times.max()], times.max()
    first = origin - (history + EXAMPLE_DAYS * task.day) * task.step
    tables = []
    for series, horizon in zip(timeline.series[latest], timeline.horizon_rows(latest)[0], strict=True):
        name = timeline.names[series]
        rows = frames[name].loc[first : timeline.index[horizon.max()]]
        rows = rows.assign(load=rows["load"].where(rows.index < origin))
        tables.append(rows if name == ONLY else rows.assign(series=name))
    # Under the heading of a training file whose stamps were ends, these starts would be taken for ends too.
    is_mistakable = (reading.get("time"), reading.get("stamps")) == ("timestamp", "end")
    return pd.concat(tables).rename_axis("interval_start" if is_mistakable else "timestamp").reset_index()
