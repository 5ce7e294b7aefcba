"""Teaches each weather correction from the training span: what the load answers to, and how the forecast errs."""

from dataclasses import replace

import numpy as np
import pandas as pd

from lfnet.data.features.calendar import day_starts
from lfnet.data.features.correction import Record, WeatherCorrection
from lfnet.data.features.inputs import Inputs
from lfnet.data.features.weighting import weights_by_load
from lfnet.data.series import Frames
from lfnet.data.task import Task
from lfnet.data.weather.ahead import Source, sources_of

MOST_SERIES = 8
MOST_ORIGINS = 4000  # of each series


def with_corrections_learned(inputs: Inputs, training: Frames, task: Task) -> Inputs:
    if not inputs.corrections:
        return inputs
    frames = list(training.values())[:: -(-len(training) // MOST_SERIES)]
    sources = [(rows, sources_of(rows, list(inputs.corrections), inputs, task)) for rows in frames]
    learned = {}
    for column, correction in inputs.corrections.items():
        samples = [_errors(correction, own[column], rows.index, task) for rows, own in sources]
        shares = [
            _share(record, rows["load"], *inputs.moments[column])
            for rows, own in sources
            if (record := own[column].record)
        ]
        fitted = correction.fitted(*map(np.concatenate, zip(*samples, strict=True)))
        learned[column] = replace(fitted, share=float(np.mean(shares)))
    return replace(inputs, corrections=learned)


def _errors(
    correction: WeatherCorrection, source: Source, index: pd.DatetimeIndex, task: Task
) -> tuple[np.ndarray, np.ndarray]:
    """The signs (B, L, P) at the task's origins, and the errors (B, L) that the bias left."""
    assert source.record is not None
    steps = task.gap + task.horizon
    origins = np.arange(task.day, len(index) - steps + 1)
    if task.every == "day":
        origins = origins[day_starts(index[origins + task.gap], task.step)]
    elif len(origins) > MOST_ORIGINS:
        origins = np.random.default_rng(0).choice(origins, MOST_ORIGINS, replace=False)
    coming = source.coming(origins, steps, task.step_seconds)
    measured = source.record.measured[origins[:, None] + np.arange(steps)]
    unbiased, signs = correction.signs(source.record, origins, coming)
    # Where an archive has no forecasts, the measurements are often put in their place.
    is_real = (coming != measured).any(axis=1)
    return signs[is_real], (measured - unbiased)[is_real]


def _share(record: Record, load: pd.Series, mean: float, std: float) -> float:
    readings = np.column_stack([record.measured, record.forecast + record.bias])
    return float(weights_by_load((readings - mean) / std, load)[0])
