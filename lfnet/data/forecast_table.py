"""Forecasts as the rows of `forecasts.csv` and of `predict`."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from lfnet.data.series import ONLY
from lfnet.data.timeline import Timeline
from lfnet.files import csv_text

SIGNIFICANT_DIGITS = 9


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
