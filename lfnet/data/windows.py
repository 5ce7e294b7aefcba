"""Windows cut from arrays, and the scale on which each is measured."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view


def trailing(values: np.ndarray, origins: np.ndarray, length: int) -> np.ndarray:
    """The `length` rows before each origin: (T,) -> (B, length), or (T, F) -> (B, F, length)."""
    return sliding_window_view(values, length, axis=0)[origins - length]


def column_means(values: np.ndarray, most: int) -> np.ndarray:
    """(B, n) -> (B, min(n, most)): means of neighbouring columns."""
    edges = np.linspace(0, values.shape[1], min(values.shape[1], most) + 1).astype(int)
    return np.add.reduceat(values, edges[:-1], axis=1, dtype=float) / np.diff(edges)


@dataclass(frozen=True)
class WindowScaler:
    """For each origin, (B, 1): the load's recent mean, and what counts as one unit around it."""

    level: np.ndarray
    unit: np.ndarray
    anomaly: np.ndarray  # the level against the training mean; (B, 0) unless `Preprocessor.anchored`
    variation: np.ndarray  # unit / level where the load is measured by ratios, else 0
    knee: float  # the share of the level below which `logarithm` runs straight, so that load may fall to zero
    lowest_level: float

    def scale(self, load: np.ndarray) -> np.ndarray:
        return (load - self.level) / self.unit

    def restore(self, scaled: np.ndarray) -> np.ndarray:
        return self.level + self.unit * scaled

    def logarithm(self, load: np.ndarray) -> np.ndarray:
        """Near `scale`, but a logarithm where the load is measured by ratios."""
        scaled, variation = self.scale(load), np.where(self.variation > 0, self.variation, 1)
        ratios = 1 + scaled * variation
        logs = np.log(np.maximum(ratios, self.knee)) + np.minimum(ratios / self.knee - 1, 0)
        return np.where(self.variation > 0, logs / variation, scaled)

    def exponential(self, values: np.ndarray) -> np.ndarray:
        """The inverse of `logarithm`."""
        variation, knee = np.where(self.variation > 0, self.variation, 1), np.log(self.knee)
        logs = values * variation
        ratios = np.exp(logs.clip(knee, -np.log(self.lowest_level))) + self.knee * np.minimum(logs - knee, 0)
        return self.restore(np.where(self.variation > 0, (ratios - 1) / variation, values))
