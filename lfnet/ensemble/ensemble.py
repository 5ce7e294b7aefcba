"""A trained model: the preprocessor, the network, the regressions, how they are blended, and the intervals around them."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import torch

from lfnet.data.dataset import WindowDataset
from lfnet.data.preprocessor import Preprocessor
from lfnet.ensemble.bands import Spread
from lfnet.ensemble.correction import correction
from lfnet.errors import warn
from lfnet.members.kernel import Kernel
from lfnet.members.ridge import Ridge
from lfnet.models.network import Network
from lfnet.models.regressors import Regressor
from lfnet.models.settings import ModelSettings
from lfnet.progress import progress_bar
from lfnet.scoring.errors import blend
from lfnet.scoring.intervals import conformal_factor, quantile_name

BATCH = 256

Forecasts = dict[str, np.ndarray]  # each (origins, width), in the load's unit


@dataclass(frozen=True, eq=False)
class FittedModel:
    preprocessor: Preprocessor
    settings: ModelSettings
    network: Network | Regressor
    ridge: Ridge
    kernel: Kernel | None
    weights: dict[str, float]  # of each member in the blend: network, ridge and any kernel
    spread: Spread
    misses: np.ndarray  # |error| / spread of forecasts made before training on them, oldest first
    validation: Forecasts  # actual, forecast and members, of the fit that had not seen that span
    steps: int  # of training, up to the weights that validated best
    trained_until: str  # the first instant whose load it has not seen
    trained_rows: int

    def forecast(
        self,
        dataset: WindowDataset,
        origins: np.ndarray,
        description: str = "Forecasting",
        correct: bool = True,
    ) -> Forecasts:
        """`forecast`, each member's own, and the `spread` that its quantiles are multiples of."""
        ask = partial(member_forecasts, self.network, self.ridge, self.kernel, dataset, description)
        members = ask(origins)
        network, ridge = members["network"], members["ridge"]
        days = self.settings.correct_days if correct else 0
        blended = blend(self.weights, members)
        blended += correction(dataset, origins, days, lambda at: blend(self.weights, ask(at)))
        # The regressions know only the time of day at which the task forecasts; the network learned them all.
        usual = dataset.timeline.is_scheduled(origins)[:, None]
        forecast = np.where(usual, blended, network)
        spread = self.spread.at(dataset.timeline, origins, forecast, np.where(usual, network - ridge, np.nan))
        return {"forecast": forecast, **members, "spread": spread}

    def quantiles(self, forecasts: Forecasts, levels: Sequence[float]) -> Forecasts:
        if any(abs(2 * level - 1) > len(self.misses) / (len(self.misses) + 1) for level in levels):
            warn(
                f"Only {len(self.misses)} errors calibrate the intervals, too few for the outermost: it is too narrow."
            )
        factors = {quantile_name(level): conformal_factor(self._sorted_misses, level) for level in levels}
        return {
            name: forecasts["forecast"] + factor * forecasts["spread"] for name, factor in factors.items()
        }

    @cached_property
    def _sorted_misses(self) -> np.ndarray:
        return np.sort(self.misses)


def member_forecasts(
    network: Network | Regressor,
    ridge: Ridge,
    kernel: Kernel | None,
    dataset: WindowDataset,
    description: str,
    origins: np.ndarray,
) -> Forecasts:
    members = {
        "network": network_forecast(network, dataset, origins, description),
        "ridge": ridge.forecast(dataset.timeline, origins),
    }
    return members | ({"kernel": kernel.forecast(dataset.timeline, origins)} if kernel else {})


def network_forecast(
    network: Network | Regressor, dataset: WindowDataset, origins: np.ndarray, description: str
) -> np.ndarray:
    """On the CPU in double precision, where a forecast does not move with the size of its batch."""
    if isinstance(network, Regressor):
        return network.forecast(dataset, origins)
    exact = copy.deepcopy(network).cpu().double().eval()
    forecasts = []
    with (
        torch.inference_mode(),
        exact.threads(),
        progress_bar(description, len(origins), len(origins) > BATCH) as advance,
    ):
        for first in range(0, len(origins), BATCH):
            chunk = origins[first : first + BATCH]
            batch = dataset.inputs(chunk, keep=False)
            parts = exact(batch["window"].double(), batch["future"].double())
            forecasts.append(dataset.load_from(parts.numpy(), chunk))
            advance(len(chunk))
    return np.concatenate(forecasts)
