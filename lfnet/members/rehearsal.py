"""Scores a covariance by replaying past days, each forecast from those before it. It takes milliseconds."""

from dataclasses import dataclass, replace
from itertools import product
from typing import Self

import numpy as np

from lfnet.data.windows import column_means
from lfnet.members.process import TINY, Covariance, daily_errors
from lfnet.members.tables import Table

MOST_DAYS, MOST_STEPS = 730, 24  # a day's steps are averaged down to so many
NOISES, DRIFTS = (1 / 9, 1 / 3, 1, 3, 9, 27), (1 / 6, 1, 5)  # factors that are tried


@dataclass(frozen=True, eq=False)
class Rehearsal:
    covariance: Covariance
    mean: np.ndarray  # (H,), of the targets
    features: np.ndarray  # (N, P), centred and scaled
    targets: np.ndarray  # (N, steps), less their mean
    nearness: np.ndarray  # (N, N)
    noise: np.ndarray  # (N,): a factor for each day
    lag: int

    @classmethod
    def of(cls, days: Table, covariance: Covariance, lag: int, most: int = MOST_DAYS) -> Self:
        """Of the latest `days`. Those that `covariance` misses badly, or that have gaps, count less from then on."""
        measured, numbers = ~np.isnan(days["targets"]), days["number"][-most:]
        mean = np.nansum(days["targets"], axis=0) / np.maximum(measured.sum(axis=0), 1)
        targets = column_means(np.nan_to_num(days["targets"] - mean)[-most:], MOST_STEPS)
        features = days["features"][-most:].astype(float)
        noise = 1 / np.maximum(measured[-most:].mean(axis=1), 0.01)
        first = cls(covariance, mean, features, targets, covariance.nearness(numbers, numbers), noise, lag)
        errors = first.errors(covariance, covariance.likeness(features, features))
        return replace(first, noise=noise * np.maximum(1, errors / (np.median(errors) + TINY)))

    def errors(self, covariance: Covariance, likeness: np.ndarray) -> np.ndarray:
        """(N,)."""
        matrix = covariance.between(likeness, self.nearness)
        return daily_errors(matrix, covariance.noise * self.noise, self.targets, self.lag)

    def score(self, covariance: Covariance, likeness: np.ndarray) -> float:
        """The first third has too little to learn from."""
        return float(self.errors(covariance, likeness)[len(self.targets) // 3 :].mean()) + TINY

    def best_covariance(self) -> Covariance:
        first, likeness = self.covariance, self.covariance.likeness(self.features, self.features)
        choices = [
            replace(first, noise=first.noise * a, drift=first.drift * b) for a, b in product(NOISES, DRIFTS)
        ]
        return min(choices, key=lambda choice: self.score(choice, likeness))
