"""Trains neuralforecast's NHITS or NBEATSx on all before a year, and forecasts its days from midnight.

python -m scripts.benchmarks.neural_peers NHITS FILE YEAR OUT [--set KEY=JSON ...]   (the bench extra)
"""

import json
import logging
import time
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lfnet import read_load
from lfnet.data.features.inputs import Inputs
from lfnet.data.features.options import InputOptions
from lfnet.data.series import before, by_series
from lfnet.data.task import Task
from lfnet.presets import preset
from lfnet.scoring.errors import point_scores

PEERS = ("NHITS", "NBEATSx")
SETTINGS = {"max_steps": 1000, "windows_batch_size": 256, "scaler_type": "identity", "num_lr_decays": 3}


def known_inputs(frame: pd.DataFrame, test: pd.Timestamp) -> pd.DataFrame:
    """The columns that lfnet takes as known in advance, standardised on the training span, and the calendar."""
    task = Task.resolve(preset("task", "day_ahead"), frame.index[1] - frame.index[0])
    inputs = Inputs.fit(before(by_series(frame), test), InputOptions(), task)
    weather = [column for column in (inputs.temperature, *inputs.other_known) if column is not None]
    known = pd.DataFrame({column: inputs.scaled(frame, column) for column in weather}, frame.index)
    if inputs.temperature is not None:
        known["temperature²"] = known[inputs.temperature] ** 2 - 1
    if inputs.has_holidays:
        known["holiday"] = inputs.holidays(frame, frame.index)
    times = frame.index
    day = (times.hour + times.minute / 60) / 24
    turns = {"day": day, "week": (times.day_of_week + day) / 7, "year": times.day_of_year / 365.25}
    for name, turn in turns.items():
        known[f"sin {name}"], known[f"cos {name}"] = np.sin(2 * np.pi * turn), np.cos(2 * np.pi * turn)
    return known.assign(weekend=times.day_of_week >= 5).astype(np.float32)


def forecast_year(peer: str, file: Path, year: int, changes: dict[str, Any]) -> pd.DataFrame:
    """With the columns of lfnet's forecasts.csv."""
    from neuralforecast import NeuralForecast, models

    frame, test = read_load(file).loc[: str(year)], pd.Timestamp(year, 1, 1)
    step = frame.index[1] - frame.index[0]
    day = pd.Timedelta(days=1) // step
    known, load = known_inputs(frame, test), frame["load"]
    mean, std = load[load.index < test].agg(["mean", "std"])
    table = known.assign(unique_id=0, ds=frame.index, y=(load.ffill() - mean) / std).reset_index(drop=True)
    quiet = {"enable_progress_bar": False, "enable_model_summary": False, "logger": False}
    model = getattr(models, peer)(
        h=day, input_size=7 * day, futr_exog_list=list(known), random_seed=1, **SETTINGS | changes, **quiet
    )
    found = NeuralForecast([model], freq=step).cross_validation(
        table, n_windows=int((frame.index >= test).sum()) // day, step_size=day
    )
    return pd.DataFrame(
        {
            "origin": found["cutoff"] + step,
            "timestamp": found["ds"],
            "actual": load[found["ds"]].to_numpy(),
            "forecast": mean + std * found[peer],
        }
    )


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("peer", choices=PEERS)
    parser.add_argument("file", type=Path)
    parser.add_argument("year", type=int)
    parser.add_argument("out", type=Path)
    parser.add_argument("--set", nargs="*", default=[], metavar="KEY=JSON", help="the model's own arguments")
    given = parser.parse_args()
    changes = {key: json.loads(value) for key, _, value in (pair.partition("=") for pair in given.set)}
    logging.disable(logging.INFO)
    started = time.perf_counter()
    table = forecast_year(given.peer, given.file, given.year, changes)
    scores = point_scores(table["actual"].to_numpy(), table["forecast"].to_numpy())
    metrics = {"scores": {"forecast": scores}, "seconds": {"total": time.perf_counter() - started}}
    given.out.mkdir(parents=True, exist_ok=True)
    table.to_csv(given.out / "forecasts.csv", index=False)
    (given.out / "metrics.json").write_text(json.dumps(metrics | {"settings": SETTINGS | changes}, indent=1))
    print(f"{given.peer}: MAPE {scores['mape']:.2f} in {metrics['seconds']['total']:.0f} s")


if __name__ == "__main__":
    main()
