"""Load whose weather comes as a utility has it: forecast and measured, in issues, or from several stations."""

import numpy as np
import pandas as pd

from lfnet import Forecaster
from tests.toy import wandering

REGRESSIONS = {"members": ["ridge", "kernel", "quick"], "tune": "none"}
HOUR = pd.Timedelta("1h")


def regressions(task="day_ahead", adapt=True, **options):
    return Forecaster(REGRESSIONS | {"adapt": adapt}, "none", task, progress=False, **options)


def slow_noise(size, seed, hours=12):
    values = pd.Series(np.random.default_rng(seed).normal(size=size + 200)).ewm(halflife=hours).mean()[200:]
    return (values / values.std()).to_numpy()


def sensitive(days=100, **options):
    """Nearly all of its load's surprise is the temperature's."""
    frame = wandering(days, **options)
    frame["temperature"] += 2 * slow_noise(len(frame), 5)
    shape = 100 * np.sin(frame.index.hour.to_numpy() * np.pi / 12) + 3 * slow_noise(len(frame), 6)
    return frame.assign(load=600 + 25 * frame["temperature"] + shape + 15 * slow_noise(len(frame), 7, 1))


def paired(days=100, error=0.7, **options):
    """The forecast is too warm at night, and its bias wanders over the weeks."""
    frame = sensitive(days, **options)
    rows = np.arange(len(frame))
    bias = 2 * np.cos(frame.index.hour.to_numpy() * np.pi / 12) + 3 * np.sin(rows / len(rows) * 9)
    return frame.assign(temperature_forecast=frame["temperature"] + bias + error * slow_noise(len(frame), 1))


def archive(frame, every="6h", hours=(-6, 60), seed=0):
    """Runs of a forecast of its temperature that err more with the lead. Each also covers some hours before it."""
    rng, truth, runs = np.random.default_rng(seed), frame["temperature"], []
    for issue in pd.date_range(frame.index[0] - 21 * HOUR, frame.index[-1], freq=every):
        values = truth[issue + hours[0] * HOUR : issue + hours[1] * HOUR]
        values = values + rng.normal() * 0.03 * np.abs((values.index - issue) / HOUR)
        runs.append(
            pd.DataFrame({"issue_time": issue, "valid_time": values.index, "temperature": values.to_numpy()})
        )
    return pd.concat(runs, ignore_index=True)


def with_stations(days=100, weights=(0.7, 0.3, 0, 0)):
    frame = wandering(days)
    common, count = frame.pop("temperature").to_numpy(), len(weights)
    stations = np.column_stack([common + n + 2 * slow_noise(len(frame), n) for n in range(count)])
    frame["load"] = (
        600 + 25 * stations @ weights + 15 * slow_noise(len(frame), 9, 1) + 80 * (frame.index.hour > 7)
    )
    return frame.assign(**{f"temperature_{n + 1}": stations[:, n] for n in range(count)})


def morning(frame, origin, days=None):
    """The file at an origin: no later load, and perhaps only some `days` before."""
    rows = frame.assign(load=frame["load"].where(frame.index < origin))
    return rows[origin - pd.Timedelta(days=days) :] if days else rows
