"""A file's weather as it stood at the origin that is served, and notes on what the model misses in it."""

import numpy as np
import pandas as pd

from lfnet.data.features.inputs import Inputs
from lfnet.data.features.issues import issued_by, settled, with_columns
from lfnet.data.reading.findings import listing
from lfnet.data.series import ONLY
from lfnet.data.task import Task
from lfnet.errors import warn

NOTED_MISSING, NOTED_WEIGHT = 0.25, 0.05


def weather_at(frame: pd.DataFrame, origin: int, inputs: Inputs, task: Task, where: str) -> pd.DataFrame:
    """Without what was issued or measured after the row `origin` began.

    Earlier rows that have a measurement and no forecast get the forecast that is likely, so that they can be learned.
    """
    frame, changed = issued_by(frame, origin, task), {}
    is_past, week = np.arange(len(frame)) < origin, slice(max(0, origin - task.week), origin)
    believed = inputs.believed(settled(frame, task), task.step_seconds) if inputs.corrections else frame
    _note_absent_stations(frame.iloc[origin + task.gap :][: task.horizon], inputs, where)
    unmeasured, unforecast = [], []
    for column, correction in inputs.corrections.items():
        if column not in frame:
            continue
        record, given = inputs.record(believed, column), frame[column].to_numpy(float)
        lacks = is_past & np.isnan(given) & ~np.isnan(record.measured)
        changed[column] = np.where(lacks, record.forecast, given)
        changed[correction.measured] = np.where(is_past, record.measured, np.nan)
        if np.isnan(record.measured[week]).mean() > NOTED_MISSING:
            unmeasured.append(inputs.as_filed(correction.measured))
        if lacks[week].mean() > NOTED_MISSING:
            unforecast.append(inputs.as_filed(column))
    if unmeasured:
        warn(
            f"Much of the last week's {listing(unmeasured)} is missing in {where}, so the weather forecast stands "
            "in, and is corrected by older errors. Add the measurements under that name, or as in training."
        )
    if unforecast:
        warn(
            f"Much of the last week's {listing(unforecast)} is missing in {where}. Those days count as if the "
            "weather had been forecast well, which in time makes the bands too narrow. Keep past forecasts in the file."
        )
    return with_columns(frame, changed) if changed else frame


def _note_absent_stations(horizon: pd.DataFrame, inputs: Inputs, where: str) -> None:
    for name, stations in inputs.stations.items():
        if name in inputs.known and name in horizon and horizon[name].count():
            lacks = horizon[horizon[name].notna()].reindex(columns=stations.columns).isna().mean()
            if lacks @ stations.weights_of(ONLY) > NOTED_WEIGHT:
                warn(
                    f"The horizon in {where} lacks {listing(lacks.index[lacks > 0], 5)}. The other stations stand in, "
                    "which the bands do not allow for."
                )
