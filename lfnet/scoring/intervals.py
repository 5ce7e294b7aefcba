"""Intervals: a model of how large an error to expect, conformal calibration, and their scores."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from lfnet.errors import LfnetError, require_number
from lfnet.scoring.errors import Scores

QUANTILES = (0.05, 0.25, 0.75, 0.95)
SCORING_STEPS = 30
OUTLYING = 8.0  # times the expected error; larger ones pull no harder


def quantile_levels(quantiles: Any) -> list[float]:
    if isinstance(quantiles, str) or not isinstance(quantiles, Sequence | np.ndarray):
        raise LfnetError(f"quantiles must be a list such as [0.1,0.9], not {quantiles!r}.")
    for level in quantiles:
        require_number("Each of the quantiles", level, least=0.001, most=0.999)
    return sorted({round(float(level), 5) for level in quantiles})


def quantile_name(level: float) -> str:
    """0.05 is `q05`, and 0.975 `q97.5`."""
    return f"q{'0' if level < 0.1 else ''}{100 * level:.6g}"


def quantiles_in(names: Sequence[str]) -> dict[str, float]:
    return {name: float(name[1:]) / 100 for name in names if re.fullmatch(r"q\d\d(\.\d+)?", name)}


def fit_error_scale(features: np.ndarray, errors: np.ndarray, penalty: float) -> np.ndarray:
    """(P + 1,) coefficients, intercept last, for which `exp(features @ slopes + intercept)` expects `|errors|`.

    This is the likelihood of Laplace errors with a log-linear scale, maximised by Fisher scoring.
    """
    design = np.hstack([features, np.ones((len(features), 1))])
    shrink = np.append(np.full(features.shape[1], penalty), 0)
    inverse = np.linalg.inv(design.T @ design / len(design) + np.diag(shrink))
    sizes = np.abs(errors) + 1e-9
    coefficients = np.append(np.zeros(features.shape[1]), np.log(sizes.mean()))
    for _ in range(SCORING_STEPS):
        surprise = np.minimum(sizes / np.exp(design @ coefficients), OUTLYING) - 1
        coefficients += 0.7 * inverse @ (design.T @ surprise / len(design) - shrink * coefficients)
    return coefficients


def conformal_factor(sorted_scores: np.ndarray, level: float) -> float:
    """The signed multiple of the error scale at a quantile, from conformity scores. It rises with `level`."""
    coverage = abs(2 * level - 1)
    rank = min(len(sorted_scores), math.ceil((len(sorted_scores) + 1) * coverage - 1e-9))
    return math.copysign(float(sorted_scores[rank - 1]), level - 0.5) if rank else 0.0


def signed_factors(scores: np.ndarray, levels: Sequence[float]) -> np.ndarray:
    """The same from signed scores, each side on its own. None lies on the wrong side of 0, the forecast."""
    wanted, count = np.array(levels), len(scores)
    outwards = np.ceil((count + 1) * np.maximum(wanted, 1 - wanted) - 1e-9).astype(int).clip(max=count)
    found = np.sort(scores)[np.where(wanted > 0.5, outwards - 1, count - outwards)].astype(float)
    return np.where(found * (wanted - 0.5) > 0, found, 0.0)


def interval_scores(actual: np.ndarray, quantiles: Mapping[str, np.ndarray]) -> Scores:
    """The mean pinball loss; and the coverage (%) and mean width of each central band, as `coverage_90`."""
    measured = ~np.isnan(actual)
    levels = quantiles_in(list(quantiles))
    if not levels or not measured.any():
        return {}
    errors = {name: actual[measured] - quantiles[name][measured] for name in levels}
    losses = [
        np.maximum(level * errors[name], (level - 1) * errors[name]).mean() for name, level in levels.items()
    ]
    scores: Scores = {"pinball": float(np.mean(losses))}
    for low, level in levels.items():
        if level < 0.5 and (high := quantile_name(1 - level)) in levels:
            band = f"{100 * (1 - 2 * level):.6g}"
            scores[f"coverage_{band}"] = float(100 * ((errors[low] >= 0) & (errors[high] <= 0)).mean())
            scores[f"width_{band}"] = float((errors[low] - errors[high]).mean())
    return scores
