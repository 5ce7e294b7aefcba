"""The inputs of each row of one series, as named columns. A row's values depend on no later row."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pandas as pd

from lfnet.data.features.calendar import cycles, wall_clock
from lfnet.data.features.festivals import festival_columns
from lfnet.data.features.inputs import Inputs
from lfnet.data.task import Task
from lfnet.errors import LfnetError

Columns = dict[str, np.ndarray]


def row_features(frame: pd.DataFrame, inputs: Inputs, task: Task) -> dict[str, Columns]:
    """By kind. `drivers` (temperature, its square, sun, holiday), `weather` and `calendar` are known ahead."""
    frame, wall = inputs.as_it_turned_out(frame, task), wall_clock(frame.index, inputs.clock)
    drivers: Columns = {}
    weather: Columns = {f"known {column}": inputs.scaled(frame, column) for column in inputs.other_known}
    for column in filter(None, (inputs.temperature, *inputs.sun.values())):
        name, values = feature_of(column, inputs), inputs.scaled(frame, column)
        drivers[name] = values
        for key, derived in derived_from(name, values, partial(_fading_mean, values), inputs, task).items():
            (weather if key.endswith(" h") else drivers)[key] = derived
    if inputs.has_holidays:
        drivers["holiday"] = inputs.holidays(frame, wall)
    calendar = cycles(
        wall, inputs.weekdays(wall), daily=min(3, task.day // 2), yearly=2 if inputs.yearly else 0
    )
    calendar |= festival_columns(wall, inputs.festivals)
    if inputs.clock is not None:
        calendar["clock shift"] = ((wall - frame.index.tz_localize(None)) / pd.Timedelta(hours=1)).to_numpy()
    past = {f"past {column}": inputs.scaled(frame, column) for column in inputs.past}
    return {"drivers": drivers, "weather": weather, "calendar": calendar, "past": past}


def feature_of(column: str, inputs: Inputs) -> str:
    """The name of a known column among the features."""
    drivers = {inputs.temperature: "temperature"} | {name: kind for kind, name in inputs.sun.items()}
    return drivers.get(column, f"known {column}")


def derived_from(
    name: str, values: np.ndarray, fading_mean: Callable[[float, int], np.ndarray], inputs: Inputs, task: Task
) -> Columns:
    """What a driver's `values` give rise to. `fading_mean` takes a half-life and a memory, in steps."""

    def means(half_lives: Sequence[float], memory: int) -> Columns:
        return {f"{name} {h} h": fading_mean(h * 3600 / task.step_seconds, memory) for h in half_lives}

    if name == "temperature":
        return {"temperature²": values**2 - 1} | means(inputs.half_lives_hours, task.week)
    return means(inputs.half_lives_hours[:1], task.day) if name in inputs.sun else {}


def weekly_lags(load: np.ndarray, mean: np.ndarray, std: np.ndarray, task: Task) -> Columns:
    """The CLSSA paper's inputs: the standardised load 2, 3 and 4 weeks back, and the mean of 1 to 4.

    Where the series is not yet that long, the earliest week that it has stands in.
    """
    if task.gap + task.horizon >= task.week:
        raise LfnetError(
            "data.weekly_lags needs a gap and a horizon of under a week together. Switch it off."
        )
    lags = pd.DataFrame(
        {weeks: pd.Series((load - mean) / std).shift(weeks * task.week) for weeks in (1, 2, 3, 4)}
    )
    lags = lags.ffill(axis=1).fillna(0)
    columns = {f"known load {weeks} weeks back": lags[weeks].to_numpy() for weeks in (2, 3, 4)}
    return columns | {"known mean load of 4 weeks back": lags.to_numpy().mean(axis=1)}


def _fading_mean(values: np.ndarray, half_life: float, memory: int) -> np.ndarray:
    """An exponential mean cut off at `memory` steps, so that a short file gives what a long one gives."""
    padded = np.concatenate([np.full(memory - 1, values[0]), values])
    return np.convolve(padded, fading_weights(half_life, memory), "valid")


def fading_weights(half_life: float, memory: int) -> np.ndarray:
    """The latest first."""
    weights = 0.5 ** (np.arange(memory) / half_life)
    return weights / weights.sum()
