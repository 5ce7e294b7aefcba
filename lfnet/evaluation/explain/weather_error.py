"""A weather forecast's error: the real one where the data has measurements too, and else a simulated one."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from lfnet.data.features.impossible import DEGREES_PER_CELSIUS, temperature_unit
from lfnet.data.features.inputs import Inputs
from lfnet.data.features.issues import settled
from lfnet.data.features.perceived import PERCEIVED
from lfnet.data.features.rows import row_features
from lfnet.data.roles import role_of
from lfnet.data.series import by_series
from lfnet.explain.sample import OriginSample

SIGMA_CELSIUS = 1.5
PERSISTENCE_HOURS = 12  # over which the error's correlation falls to 1/e
PAIRS = 2  # of draws; each is used with both signs, so that a model's bias cannot pass for a gain


def temperature_units(inputs: Inputs) -> dict[str, str]:
    """Of each temperature known in advance. They all get the same error."""
    columns = [column for column in inputs.known if role_of(column) == "temperature" and column != PERCEIVED]
    return {column: temperature_unit(*inputs.moments[column]) for column in columns}


def real_weather_error(sample: OriginSample) -> dict[str, Any]:
    """The root mean squared errors of the weather forecasts in the sample's horizons, as issued and as corrected."""
    inputs, ahead = sample.dataset.preprocessor.inputs, sample.dataset.timeline.ahead
    assert ahead is not None
    horizon = slice(ahead.task.gap, ahead.task.gap + ahead.task.horizon)

    def size(column: str, corrected: bool) -> float | None:
        errors = (ahead.values(column, sample.origins, corrected) - ahead.measured(column, sample.origins))[
            :, horizon
        ]
        return None if np.isnan(errors).all() else float(np.sqrt(np.nanmean(errors**2)))

    errors = {
        name: {"issued": size(name, False), "corrected": size(name, True)} for name in inputs.corrections
    }
    units = {name: unit for name, unit in temperature_units(inputs).items() if name in errors}
    sigmas = (
        sigma / DEGREES_PER_CELSIUS[unit] for name, unit in units.items() if (sigma := errors[name]["issued"])
    )
    return {
        "simulated": False,
        "sigma_celsius": next(sigmas, None),
        "persistence_hours": None,
        "columns": units,
        "errors": errors,
        "origins": len(sample.origins),
    }


def persistent_noise(shape: tuple[int, int], step_seconds: int, rng: np.random.Generator) -> np.ndarray:
    """(B, steps), in °C: an AR(1) process that has its whole deviation from the first step on."""
    carried = np.exp(-step_seconds / (3600 * PERSISTENCE_HOURS))
    noise = rng.normal(0, SIGMA_CELSIUS, shape)
    for step in range(1, shape[1]):
        noise[:, step] = carried * noise[:, step - 1] + np.sqrt(1 - carried**2) * noise[:, step]
    return noise


def with_weather_error(
    sample: OriginSample, frame: pd.DataFrame, rng: np.random.Generator
) -> Iterator[OriginSample]:
    """The sample under each draw of the error, which starts at the origin: the past is measured."""
    preprocessor, names = sample.dataset.preprocessor, sample.dataset.timeline.feature_names
    task, inputs = preprocessor.task, replace(preprocessor.inputs, country=None, clock=None, festivals=[])
    # Only differences in the weather's features are used, so the rows' true times do not matter.
    frames = (settled(rows, task) for rows in preprocessor.completed(by_series(frame)).values())
    observed = pd.concat(frames, ignore_index=True).iloc[sample.rows.ravel()]
    observed.index = pd.date_range("2000-01-01", periods=len(observed), freq=task.step)
    ahead = np.arange(sample.rows.shape[1]) >= sample.before

    def weather_features(error: np.ndarray) -> dict[str, np.ndarray]:
        rows = observed.copy()
        for column, unit in temperature_units(inputs).items():
            rows[column] += DEGREES_PER_CELSIUS[unit] * error.ravel()
        kinds = row_features(rows, inputs, task)
        return kinds["drivers"] | kinds["weather"]

    error = np.zeros(sample.rows.shape)
    exact = weather_features(error)
    columns = [names.index(name) for name in exact]
    for _ in range(PAIRS):
        error[:, ahead] = persistent_noise((len(error), ahead.sum()), task.step_seconds, rng)
        for sign in (1, -1):
            wrong = weather_features(sign * error)
            change = np.stack([wrong[name] - exact[name] for name in exact], axis=1)  # (B × rows, columns)
            change = change.reshape(*error.shape, -1) * ahead[:, None]  # (B, rows, columns)
            yield sample.with_columns(columns, sample.features[:, :, columns] + change)
