"""Tunes the weights of the kernel's feature groups, its length, its noise and its drift."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from lfnet.members.process import Covariance
from lfnet.members.rehearsal import MOST_DAYS, Rehearsal
from lfnet.members.tables import Table, rows_of
from lfnet.optimizers import minimize, population_for

REACH = 1.0  # of each setting's logarithm, to either side
SHARED = 3  # the length, the noise and the drift come before the groups


@dataclass(frozen=True, eq=False)
class Case:
    """One series. A point holds the logarithms of the factors by which the untuned settings change."""

    training: Rehearsal
    whole: Rehearsal  # goes on through the validation span
    validation_days: int
    widths: Sequence[int]  # of the groups

    @classmethod
    def of(
        cls, days: Table, trained: int, widths: Sequence[int], length: float, lag: int, series: int
    ) -> Self:
        """Of the `days`, centred and scaled, the first `trained` are of training. More series get fewer days each."""
        most, training = round(MOST_DAYS / series**0.5), rows_of(days, slice(trained))
        rehearsal = Rehearsal.of(training, Covariance(length).sized_to(training["features"]), lag, most)
        covariance, later = rehearsal.best_covariance(), len(days["targets"]) - trained
        whole = Rehearsal.of(days, covariance, lag, most + later)
        return cls(replace(rehearsal, covariance=covariance), whole, later, widths)

    def training_error(self, point: np.ndarray) -> float:
        return self.training.score(*self._changed(self.training, point))

    def validation_error(self, point: np.ndarray) -> float:
        errors = self.whole.errors(*self._changed(self.whole, point))
        return float(errors[len(errors) - self.validation_days :].sum())

    def _changed(self, rehearsal: Rehearsal, point: np.ndarray) -> tuple[Covariance, np.ndarray]:
        (length, noise, drift), old = np.exp(point[:SHARED]), rehearsal.covariance
        factors = np.repeat(np.exp(point[SHARED:]), self.widths)
        # All groups together scatter by 1, as they will in the fit.
        factors /= np.sqrt(((self.training.features * factors) ** 2).sum(axis=1).mean()) or 1
        covariance = replace(
            old, length=old.length * length, noise=old.noise * noise, drift=old.drift * drift
        )
        covariance = covariance.sized_to(self.training.features * factors)
        features = rehearsal.features * factors
        return covariance, covariance.likeness(features, features)


def tuned(
    cases: Sequence[Case], method: str, evaluations: int, seed: int
) -> tuple[np.ndarray, dict[str, float | None]]:
    """Factors for the length, the noise, the drift and each group; and the shares by which the errors fell."""
    untuned, days = np.zeros(SHARED + len(cases[0].widths)), sum(len(case.training.targets) for case in cases)

    def log_error(point: np.ndarray) -> float:
        return float(np.mean([np.log(case.training_error(point)) for case in cases]))

    def charged(point: np.ndarray) -> float:
        """A few days could be fitted by chance, so a change has to earn its distance."""
        return log_error(point) + point @ point / days

    box, population = [(-REACH, REACH)] * len(untuned), population_for(method, evaluations)
    found = minimize(charged, box, method, evaluations, population, seed)
    best = found.x if found.fun < charged(untuned) else untuned
    before, after = (sum(case.validation_error(point) for case in cases) for point in (untuned, best))
    gains = {
        "training_gain": float(1 - np.exp(log_error(best) - log_error(untuned))),
        "validation_gain": 1 - after / before if before > 0 else None,
    }
    starts = [case.training.covariance for case in cases]
    best[1:SHARED] += np.log(
        [(one.noise / Covariance.noise, one.drift / Covariance.drift) for one in starts]
    ).mean(axis=0)
    return np.exp(best), gains
