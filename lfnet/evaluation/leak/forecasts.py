"""The four forecasts that an audit compares, by a ridge or by a network. Each is (test origins, width)."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from lfnet.data.dataset import WindowDataset
from lfnet.data.modes import TrailingModes, WholeSeriesModes
from lfnet.data.task import Task
from lfnet.data.windows import trailing
from lfnet.ensemble.issuing import member_forecasts
from lfnet.errors import LfnetError
from lfnet.evaluation.leak.setup import AuditSetup
from lfnet.members.regression import apply_ridge, fit_ridge
from lfnet.progress import progress_bar

FEWEST_LAGS, MOST_LAGS = 48, 96
CHUNK = 500
# For each network: what it changes in the Forecaster, and by which protocol it is fed for each score.
NETWORKS: dict[str, tuple[dict[str, str], dict[str, str]]] = {
    "without modes": ({"decomp": "none"}, {"none": "causal"}),
    "on causal modes": ({}, {"causal": "causal"}),
    "on whole-series modes": ({"protocol": "paper"}, {"whole_series": "paper", "in_service": "causal"}),
}


def ridge_lags(task: Task) -> int:
    """As far back as the forecast reaches ahead, within limits."""
    return min(task.window, int(np.clip(task.gap + task.horizon, FEWEST_LAGS, MOST_LAGS)))


def ridge_forecasts(setup: AuditSetup, description: str) -> dict[str, np.ndarray]:
    timeline, lags = setup.timeline, ridge_lags(setup.timeline.task)
    origins, count = np.concatenate([setup.training, setup.test]), len(setup.training)
    modes = TrailingModes(timeline, setup.decomposer, setup.history, lags)
    chunks = []
    with progress_bar(description, len(origins)) as advance:
        for first in range(0, len(origins), CHUNK):
            chunks.append(modes.at(origins[first : first + CHUNK], keep=False))
            advance(len(chunks[-1]))
    raw = trailing(timeline.load, origins, lags)[:, None]  # (B, 1, lags)
    causal = np.concatenate(chunks)  # (B, modes + 1, lags)
    whole = WholeSeriesModes(timeline, setup.decomposer, lags).at(origins)
    paper_model = _fitted_ridge(setup, whole[:count])
    return {
        "none": _fitted_ridge(setup, raw[:count])(raw[count:]),
        "causal": _fitted_ridge(setup, causal[:count])(causal[count:]),
        "whole_series": paper_model(whole[count:]),
        "in_service": paper_model(causal[count:]),
    }


def _fitted_ridge(setup: AuditSetup, training: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """Learns from channels (training origins, C, lags). The penalty is chosen within these rows."""
    mean, std = setup.timeline.mean[0], setup.timeline.std[0]
    centre = training.mean(axis=(0, 2), keepdims=True, dtype=np.float64)  # (1, C, 1)

    def features(channels: np.ndarray) -> np.ndarray:
        # One scale for all: a mode that is mostly tiny would otherwise derail the rare window where it is not.
        return ((channels - centre) / std).reshape(len(channels), -1)  # (B, C * lags)

    coefficients = fit_ridge(features(training), (setup.timeline.actual(setup.training) - mean) / std)
    return lambda channels: mean + std * apply_ridge(features(channels), coefficients)


def network_forecasts(
    setup: AuditSetup,
    frame: pd.DataFrame,
    arguments: Mapping[str, Any],
    spans: Mapping[str, Any],
    description: str,
) -> dict[str, np.ndarray]:
    """Trains three Forecasters. Their networks are scored alone: the ridge in the blend sees no modes."""
    from lfnet.forecaster import Forecaster

    forecasts = {}
    with progress_bar(description, len(NETWORKS)) as advance:
        for label, (changes, feedings) in NETWORKS.items():
            advance(0, f"training {label}")
            model = Forecaster(**{**arguments, **changes}).fit(frame, **spans).fitted
            timeline = model.preprocessor.timeline(dict.fromkeys(setup.timeline.names, frame))
            key, member = next(iter(model.members.items()))  # the network, if the model has one
            for name, protocol in feedings.items():
                dataset = WindowDataset(replace(model.preprocessor, protocol=protocol), timeline)
                forecasts[name] = member_forecasts({key: member}, dataset.at(setup.test))[key]
            if "causal" in forecasts and np.array_equal(forecasts["none"], forecasts["causal"]):
                raise LfnetError(
                    "This model reads no modes, so none could leak. Name a network, or no model."
                )
            advance(1, "")
    return forecasts
