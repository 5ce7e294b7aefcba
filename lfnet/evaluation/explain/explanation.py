"""What a backtest's model leaned on, and what wrong weather would cost it, from a sample of its origins."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lfnet.data.dataset import WindowDataset
from lfnet.ensemble.ensemble import Ensemble
from lfnet.evaluation.backtesting import Backtest
from lfnet.evaluation.breakdowns import error_scales
from lfnet.evaluation.explain.importance import permutations
from lfnet.evaluation.explain.weather_error import (
    PERSISTENCE_HOURS,
    SIGMA_CELSIUS,
    real_weather_error,
    temperature_units,
    with_weather_error,
)
from lfnet.explain.sample import OriginSample
from lfnet.progress import hide_progress
from lfnet.scoring.errors import point_scores


@dataclass(frozen=True, eq=False)
class Explanation:
    """Errors are mean absolute ones, on the scale of `error_scales`."""

    sample: OriginSample
    error: float  # of the sample, with every input in its place
    permuted: list[tuple[str, float]]  # each group of inputs and the error without it, the largest first
    weather_error: dict[str, Any] | None  # as in metrics.json; None if there is no weather to judge
    left_out: str = ""  # the pretrained members, which are too slow to be asked; the others stand in


def explain(model: Ensemble, frame: pd.DataFrame, result: Backtest, seed: int = 0) -> Explanation:
    """`result` is a backtest over `frame`. Where it has refits, `model` is its first."""
    sampling, permuting, disturbing = np.random.default_rng(seed).spawn(3)
    whole, model = model, model.without_pretrained()
    left_out = " and ".join(key for key in whole.members if key not in model.members)
    with hide_progress():
        sample = OriginSample.drawn(
            WindowDataset(model.preprocessor, result.timeline), result.origins, sampling
        )
        rows = np.searchsorted(result.origins, sample.origins)
        actual, forecast, scales = (
            sample.actual,
            result.forecasts["forecast"][rows],
            error_scales(result)[rows],
        )
        # The model as it was fitted says what a change does. What it learned in the backtest stays.
        learned = forecast - sample.forecast(model)

        def error(values: np.ndarray) -> float:
            return float(np.nanmean(scales * np.abs(values - actual)))

        permuted = [
            (name, error(changed.forecast(model) + learned))
            for name, changed in permutations(sample, result.origins, permuting)
        ]
        weather = None
        if model.preprocessor.inputs.corrections:
            measured = (
                OriginSample.at(sample.dataset, sample.origins, hindsight=True).forecast(model) + learned
            )
            scores = {"observed": point_scores(actual, measured), "disturbed": point_scores(actual, forecast)}
            weather = real_weather_error(sample) | scores
        elif units := temperature_units(model.preprocessor.inputs):
            draws = [
                changed.forecast(model) + learned for changed in with_weather_error(sample, frame, disturbing)
            ]
            weather = {
                "simulated": True,
                "sigma_celsius": SIGMA_CELSIUS,
                "persistence_hours": PERSISTENCE_HOURS,
                "columns": units,
                "origins": len(sample.origins),
                "observed": point_scores(actual, forecast),
                "disturbed": point_scores(np.concatenate([actual] * len(draws)), np.concatenate(draws)),
            }
    return Explanation(
        sample, error(forecast), sorted(permuted, key=lambda group: -group[1]), weather, left_out
    )
