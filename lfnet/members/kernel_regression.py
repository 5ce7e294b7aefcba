"""Kernel ridge regression with a Matérn kernel, its penalty chosen by leave-one-out."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from lfnet.members.regression import outlier_weights

LENGTH = 8.0  # in units of the examples' own scatter: so long that it extrapolates almost as a line does
PENALTIES = np.logspace(-5, 1, 13)


@dataclass(frozen=True)
class KernelRegression:
    scale: np.ndarray  # (P,), which turns features into the kernel's coordinates
    examples: np.ndarray  # (N, P) in those; float32 halves the saved model
    duals: np.ndarray  # (N, H)
    mean: np.ndarray  # (H,)

    @classmethod
    def fit(cls, features: np.ndarray, scale: np.ndarray, targets: np.ndarray, weights: np.ndarray) -> Self:
        """(N, P), (P,), (N, H) and (N,). Rows that a linear fit misses by more than most weigh less still."""
        examples = (features * scale).astype(np.float32)
        exact = examples.astype(float)
        weights = weights * outlier_weights(exact, targets)
        weights /= weights.mean()
        mean, root = weights @ targets / len(targets), np.sqrt(weights)[:, None]
        squares = (exact**2).sum(axis=1)
        power, axes = np.linalg.eigh(matern(squares[:, None] + squares - 2 * exact @ exact.T) * root * root.T)
        projected = axes.T @ ((targets - mean) * root)  # (N, H)
        shrink = 1 / (power[:, None] + PENALTIES)  # (N, penalties)
        # A row's error when left out is its dual over its diagonal element of the inverse.
        diagonals = axes**2 @ shrink
        duals = [axes @ (projected * own[:, None]) for own in shrink.T]
        errors = [
            np.abs(root * own / diagonal[:, None]).sum()
            for own, diagonal in zip(duals, diagonals.T, strict=True)
        ]
        return cls(scale, examples, root * duals[np.argmin(errors)], mean)

    def predict(self, features: np.ndarray) -> np.ndarray:
        examples = self.examples.astype(float)
        squares = (examples**2).sum(axis=1)
        # Row by row, because BLAS rounds differently for different batches.
        rows = (
            matern(squares + row @ row - 2 * (examples @ row)) @ self.duals for row in features * self.scale
        )
        return np.stack(list(rows)) + self.mean


def matern(squared_distances: np.ndarray) -> np.ndarray:
    """Of smoothness 3/2."""
    distances = np.sqrt(3 * np.maximum(squared_distances, 0)) / LENGTH
    return (1 + distances) * np.exp(-distances)
