"""Which trial will take longest. Those go first, so that a generation does not end with one long wait."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from optuna.distributions import CategoricalDistribution
from optuna.trial import FrozenTrial, TrialState

from lfnet.tuning.searching.space import Space

PENALTY = 0.1


def longest(candidates: Sequence[Mapping[str, Any]], trials: Sequence[FrozenTrial], space: Space) -> int:
    """The index of the slowest of `candidates`, by a ridge regression of the `trials`' log seconds."""
    timed = [t for t in trials if t.state == TrialState.COMPLETE and t.user_attrs.get("seconds")]
    if len(timed) < 2:
        return 0
    features = np.array([_features(trial.params, space) for trial in timed])
    features -= features.mean(axis=0)
    gram = features.T @ features + PENALTY * np.eye(features.shape[1])
    slopes = np.linalg.solve(gram, features.T @ np.log([trial.user_attrs["seconds"] for trial in timed]))
    return int(np.argmax([slopes @ _features(params, space) for params in candidates]))


def _features(params: Mapping[str, Any], space: Space) -> list[float]:
    """Each from 0 to 1."""
    features: list[float] = []
    for key, span in space.distributions.items():
        if isinstance(span, CategoricalDistribution):
            features += [float(params[key] == choice) for choice in span.choices]
        else:
            ends = np.array([span.low, params[key], span.high], float)
            low, value, high = np.log(ends) if span.log else ends
            features.append((value - low) / (high - low or 1))
    return features
