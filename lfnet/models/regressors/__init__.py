"""Models that are no networks, and take a network's place in a run. Each needs an extra of its own name."""

from importlib import import_module
from types import ModuleType
from typing import ClassVar

import numpy as np

from lfnet.data.dataset import WindowDataset
from lfnet.errors import LfnetError
from lfnet.models.settings import ModelSettings
from lfnet.registry import Registry


class Regressor:
    """Built as `Regressor(settings, **options)`. All that `fit` learns is in `arrays`, which is what is saved."""

    name: ClassVar[str]
    arrays: dict[str, np.ndarray]

    def fit(self, feed: WindowDataset, origins: np.ndarray, seed: int) -> None:
        raise NotImplementedError

    def forecast(self, feed: WindowDataset, origins: np.ndarray) -> np.ndarray:
        """(B, width), in the load's unit."""
        raise NotImplementedError

    def library(self, module: str) -> ModuleType:
        try:
            return import_module(module)
        except ImportError:
            raise LfnetError(
                f'model={self.name} needs {module}. Run pip install ".[{self.name}]" in the checkout.'
            ) from None


REGRESSORS: Registry[Regressor] = Registry("model", __name__)


def regressor_for(settings: ModelSettings) -> Regressor | None:
    """None if the settings name a network."""
    if settings.name not in REGRESSORS.names():
        return None
    return REGRESSORS.build(settings.name, settings.encoder, settings)
