"""Tunes the weights of the kernel's feature groups, its length, its noise and its drift."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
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

    def validation_errors(self, point: np.ndarray) -> np.ndarray:
        """(days,)."""
        errors = self.whole.errors(*self._changed(self.whole, point))
        return errors[len(errors) - self.validation_days :]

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


def log_error(cases: Sequence[Case], point: np.ndarray) -> float:
    return float(np.mean([np.log(case.training_error(point)) for case in cases]))


def charged_error(cases: Sequence[Case], point: np.ndarray) -> float:
    """What is minimised. A few days could be fitted by chance, so a change has to earn its distance."""
    return log_error(cases, point) + point @ point / sum(len(case.training.targets) for case in cases)


def box_of(cases: Sequence[Case]) -> list[tuple[float, float]]:
    return [(-REACH, REACH)] * (SHARED + len(cases[0].widths))


def best_point(cases: Sequence[Case], method: str, evaluations: int, seed: int) -> np.ndarray:
    population = population_for(method, evaluations)
    found = minimize(partial(charged_error, cases), box_of(cases), method, evaluations, population, seed)
    return unless_worse(cases, found.x)


def unless_worse(cases: Sequence[Case], point: np.ndarray) -> np.ndarray:
    """The point, or the untuned settings."""
    return min(np.zeros_like(point), point, key=partial(charged_error, cases))


def tuned(
    cases: Sequence[Case], method: str, evaluations: int, seed: int
) -> tuple[np.ndarray, dict[str, float | None]]:
    """Factors for the length, the noise, the drift and each group; and the shares by which the errors fell."""
    best = best_point(cases, method, evaluations, seed)
    untuned = np.zeros_like(best)
    before, after = (sum(float(c.validation_errors(point).sum()) for c in cases) for point in (untuned, best))
    gains = {
        "training_gain": float(1 - np.exp(log_error(cases, best) - log_error(cases, untuned))),
        "validation_gain": 1 - after / before if before > 0 else None,
    }
    starts = [case.training.covariance for case in cases]
    best[1:SHARED] += np.log(
        [(one.noise / Covariance.noise, one.drift / Covariance.drift) for one in starts]
    ).mean(axis=0)
    return np.exp(best), gains
