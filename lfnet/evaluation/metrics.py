"""The content of a run's `metrics.json`."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from lfnet.scoring.errors import Scores, point_scores

if TYPE_CHECKING:  # reading metrics should not cost an import of torch
    from lfnet.ensemble.ensemble import FittedModel
    from lfnet.evaluation.backtesting import Backtest

FORMAT = 1
BASELINES = ("ridge", "seasonal_naive", "persistence")
LEAK_LABEL = "protocol=paper LEAKS THE FUTURE: these are not forecast errors"


def validation_scores(model: "FittedModel") -> dict[str, Scores]:
    """Of the fit that had not yet seen the validation span."""
    found = model.validation
    return {name: point_scores(found["actual"], found[name]) for name in ("forecast", *model.weights)}


def run_metrics(model: "FittedModel", result: "Backtest") -> dict[str, Any]:
    rows, within = result.timeline.horizon_rows(result.origins)
    times = result.timeline.index[rows[within]]
    several = result.by_series() if len(result.timeline.names) > 1 else {}
    return {
        "format": FORMAT,
        "protocol": model.preprocessor.protocol,
        "leaks_future": model.preprocessor.leaks_future,
        "scores": result.scores(),
        "series": {name: own.scores() for name, own in several.items()},
        "validation": validation_scores(model),
        "network_weight": model.weights["network"],
        "weights": model.weights,
        "correct_days": model.settings.correct_days,
        "steps": model.steps,
        "decomposition": model.preprocessor.decomposer.describe(),
        "test": {
            "start": times.min().isoformat(),
            "end": times.max().isoformat(),
            "origins": len(result.origins),
            "scored": int((~np.isnan(result.actual)).sum()),
        },
    }


def verdict(scores: dict[str, Scores]) -> str:
    """One sentence on the forecast against the best baseline, by mean absolute error."""
    errors = {name: score["mae"] or 0.0 for name, score in scores.items()}
    best = min(BASELINES, key=errors.__getitem__)
    label, ours, theirs = best.replace("_", " "), errors["forecast"], errors[best]
    if math.isclose(theirs, ours, rel_tol=5e-4):
        return f"The forecast is no better than a baseline: it ties with {label}."
    if theirs < ours:
        return f"A baseline wins: {label} has a {1 - theirs / ours:.1%} lower MAE than the forecast."
    return f"The forecast's MAE is {1 - ours / theirs:.1%} below that of the best baseline, {label}."
