"""Small data and quick fits that many tests share."""

import numpy as np
import pandas as pd

from lfnet import Forecaster
from lfnet.data.features.inputs import Inputs
from lfnet.data.features.options import InputOptions
from lfnet.data.synthetic import synthetic_load
from lfnet.data.task import Task
from lfnet.members import Examples
from lfnet.presets import preset

TEST_START = pd.Timestamp("2021-02-12")
QUICK_SEARCH = {"name": "ssa_vmd", "evaluations": 12, "population": 6}


def weeks(days=49, step="1h", seed=0, **options):
    """With a holiday in every span, and a price, which is a past input."""
    frame = synthetic_load(days, step, seed, **options)
    frame["holiday"] = (frame.index.day_of_year % 11 == 0).astype(float)
    return frame.assign(price=np.random.default_rng(seed).gamma(2, 20, len(frame)).round(2))


def noise(rows=3000, seed=0):
    index = pd.date_range("2021-01-01", periods=rows, freq="1h", name="timestamp")
    return pd.DataFrame({"load": np.random.default_rng(seed).normal(1000, 100, rows)}, index=index)


def wandering(days, step="1h", seed=0, start="2022-01-03", zone=None):
    """A smooth load whose weather and level wander, so that its last hours tell much of the next."""
    day, rng = pd.Timedelta("1D") // pd.Timedelta(step), np.random.default_rng(seed)
    index = pd.date_range(start, periods=days * day, freq=step, name="timestamp", tz=zone)

    def wander(half_life_days):
        steps = pd.Series(np.append(0, rng.normal(size=len(index) - 1)))
        values = steps.ewm(halflife=half_life_days * day, adjust=False).mean()
        return (values / values.std()).to_numpy()

    wave = -np.cos((index.hour + index.minute / 60 - 3).to_numpy() * np.pi / 12)
    temperature = 16 + 4 * wave + 5 * wander(2)
    weekend = 0.05 * (index.day_of_week >= 5) * (1 + wave)
    load = 1000 * (1 + 0.2 * wave - weekend + 0.015 * (temperature - 16) + 0.025 * wander(1))
    return pd.DataFrame({"load": load, "temperature": temperature}, index)


def quick(model="lstm", decomp="none", task="day_ahead", steps=4, trainer=None, **options):
    decomp = QUICK_SEARCH if decomp == "ssa_vmd" else decomp
    return Forecaster(
        model, decomp, task, trainer={"max_steps": steps, **(trainer or {})}, progress=False, **options
    )


def inputs_of(frame, **options):
    task = Task.resolve(preset("task", "day_ahead"), frame.index[1] - frame.index[0])
    return Inputs.fit({"": frame}, InputOptions(**options), task)


def forecasts_of(member, data):
    """The member's forecasts of a DataModule's test span, after it has learned the training span."""
    member.fit(Examples(data.dataset, data.strata[0], seed=0))
    return member.forecast(data.dataset.at(data.test))


def known_at(frame, origin):
    """The frame as a forecaster has it at an origin: no later load or price, but the weather."""
    cut = frame.copy()
    cut.loc[cut.index >= origin, cut.columns.intersection(["load", "price"])] = np.nan
    return cut


def stored(forecaster, folder):
    """Every byte that a fit leaves behind."""
    forecaster.save(folder)
    with np.load(folder / "weights.npz") as arrays:
        return {name: arrays[name].tobytes() for name in arrays}, (folder / "model.json").read_text()
