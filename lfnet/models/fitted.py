"""A trained model: the pipeline, the network, the ridge, and how they are blended."""

import copy
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import torch

from lfnet.baselines.ridge import Ridge
from lfnet.models.feed import Feed
from lfnet.models.network import Network
from lfnet.models.pipeline import Pipeline
from lfnet.models.settings import ModelSettings
from lfnet.progress import hide_progress, progress_bar

BATCH = 256


@dataclass
class FittedModel:
    pipeline: Pipeline
    settings: ModelSettings
    network: Network
    ridge: Ridge
    weight: float  # on the network; the ridge has the rest
    steps: int  # of training, up to the weights that validated best
    trained_until: str  # the first instant whose load it has not seen
    validation: dict[str, np.ndarray]  # actual, network, ridge (origins, width), from before the update
    reading: dict[str, Any] = field(default_factory=dict)  # how the training file was read

    def blend(self, network: np.ndarray, ridge: np.ndarray) -> np.ndarray:
        return self.weight * network + (1 - self.weight) * ridge

    def forecast(
        self, feed: Feed, origins: np.ndarray, description: str = "Forecasting"
    ) -> dict[str, np.ndarray]:
        """`forecast`, `network` and `ridge`, each (B, width) in the load's unit."""
        network = network_forecast(self.network, feed, origins, description)
        ridge = self.ridge.forecast(feed.timeline, origins)
        # The ridge knows only the time of day at which the task forecasts; the network learned them all.
        usual = feed.timeline.is_operating(origins)[:, None]
        return {
            "forecast": np.where(usual, self.blend(network, ridge), network),
            "network": network,
            "ridge": ridge,
        }


def network_forecast(network: Network, feed: Feed, origins: np.ndarray, description: str) -> np.ndarray:
    """On the CPU in double precision, where a forecast does not move with the size of its batch."""
    exact = copy.deepcopy(network).cpu().double().eval()
    forecasts = []
    with (
        torch.inference_mode(),
        hide_progress(len(origins) <= BATCH),
        progress_bar(description, len(origins)) as advance,
    ):
        for first in range(0, len(origins), BATCH):
            chunk = origins[first : first + BATCH]
            batch = feed.inputs(chunk, keep=False)
            parts = exact(batch["window"].double(), batch["future"].double())
            forecasts.append(feed.load_from(parts.numpy(), chunk))
            advance(len(chunk))
    return np.concatenate(forecasts)
