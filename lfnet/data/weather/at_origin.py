"""A file's weather as it stood at the origin that is served, and notes on what the model misses in it."""

import numpy as np
import pandas as pd

from lfnet.data.features.inputs import Inputs
from lfnet.data.features.issues import issued_by, settled, with_columns
from lfnet.data.reading.findings import listing
from lfnet.data.task import Task
from lfnet.errors import warn

NOTED_MISSING = 0.25


def weather_at(frame: pd.DataFrame, origin: int, inputs: Inputs, task: Task, where: str) -> pd.DataFrame:
    """Without what was issued or measured after the row `origin` began.

    Earlier rows that have a measurement and no forecast get the forecast that is likely, so that they can be learned.
    """
    frame, changed = issued_by(frame, origin, task.step_seconds), {}
    is_past, week = np.arange(len(frame)) < origin, slice(max(0, origin - task.week), origin)
    believed = inputs.believed(settled(frame), task.step_seconds) if inputs.corrections else frame
    unmeasured, unforecast = [], []
    for column, correction in inputs.corrections.items():
        if column not in frame:
            continue
        record, given = inputs.record(believed, column), frame[column].to_numpy(float)
        lacks = is_past & np.isnan(given) & ~np.isnan(record.measured)
        changed[column] = np.where(lacks, record.forecast, given)
        changed[correction.measured] = np.where(is_past, record.measured, np.nan)
        unmeasured += [correction.measured] * bool(np.isnan(record.measured[week]).mean() > NOTED_MISSING)
        unforecast += [column] * bool(lacks[week].mean() > NOTED_MISSING)
    if unmeasured:
        warn(
            f"Much of the last week's {listing(unmeasured)} is missing in {where}, so the weather forecast stands "
            "in, and is corrected by older errors. Add the measurements."
        )
    if unforecast:
        warn(
            f"Much of the last week's {listing(unforecast)} is missing in {where}. Those days count as if the "
            "weather had been forecast well, which in time makes the bands too narrow. Keep past forecasts in the file."
        )
    return with_columns(frame, changed) if changed else frame


def note_absent_stations(frame: pd.DataFrame, inputs: Inputs, where: str) -> None:
    for name, stations in inputs.stations.items():
        absent = [column for column in stations.columns if column not in frame]
        if absent and name in frame and len(absent) < len(stations.columns):
            warn(f"The model reads {listing(absent, 5)}, which {where} lacks. The other stations stand in.")
