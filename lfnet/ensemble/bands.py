"""Quantiles as multiples of an error scale, which grows with the lead, odd weather and the members' disagreement."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from lfnet.data.as_of import AsOf
from lfnet.ensemble.combiner import Forecasts
from lfnet.errors import warn
from lfnet.scoring.intervals import conformal_factor, fit_error_scale, signed_factors

# A strong penalty shares the weight among related features, which generalises better than picking among
# them; the stretch then gives back the contrast that it took.
PRIOR_DAYS, MOST_PENALTY, STRETCH = 1000, 2.0, 1.25
CHUNK = 2048


def _empty() -> np.ndarray:
    return np.zeros(0, np.float32)


@dataclass(frozen=True, eq=False)
class Bands:
    """The error scale is a log-linear model of the absolute error, on standardised features."""

    lead_knots: int = 8
    floor: float = 0.03  # of a unit of scaled load, under each logarithm
    farthest: float = 5.0  # standard deviations of a feature
    mean: np.ndarray = field(default_factory=_empty)
    std: np.ndarray = field(default_factory=_empty)
    coefficients: np.ndarray = field(default_factory=_empty)
    # error / error scale, of forecasts made before training on them, oldest first
    conformity_scores: np.ndarray = field(default_factory=_empty)
    signed: bool = True  # models up to format 3 have only the scores' sizes, and so symmetric bands

    def fitted(
        self, known: AsOf, actual: np.ndarray, forecast: np.ndarray, disagreement: np.ndarray, days: int
    ) -> Self:
        """With an error scale learned from the forecasts of so many `days`. All arrays are (B, width)."""
        errors = (actual - forecast) / known.scaler.unit
        measured = ~np.isnan(errors)
        features = self._features(known, forecast, disagreement)[measured]
        mean, std = features.mean(axis=0), features.std(axis=0)
        std = np.where(std > 1e-6, std, np.inf)
        standard = ((features - mean) / std).clip(-self.farthest, self.farthest)
        coefficients = fit_error_scale(standard, errors[measured], min(PRIOR_DAYS / days, MOST_PENALTY))
        coefficients[:-1] *= STRETCH
        return replace(self, mean=mean, std=std, coefficients=coefficients)

    def calibrated(self, known: AsOf, actual: np.ndarray, forecasts: Forecasts, most: int = 0) -> Self:
        """With the conformity scores of these forecasts added, and the latest `most` kept, or all."""
        scores = (actual - forecasts["forecast"]) / forecasts["error_scale"]
        scores = (scores if self.signed else np.abs(scores))[np.argsort(known.times(0), kind="stable")]
        scores = np.concatenate([self.conformity_scores, scores[~np.isnan(scores)].astype(np.float32)])
        return replace(self, conformity_scores=scores[-most:])

    def error_scale(self, known: AsOf, forecast: np.ndarray, disagreement: np.ndarray) -> np.ndarray:
        """(B, width), in the load's unit. Where `disagreement` is NaN it counts as usual."""
        logs = []
        for chunk in (slice(first, first + CHUNK) for first in range(0, len(known), CHUNK)):
            features = self._features(known[chunk], forecast[chunk], disagreement[chunk])
            standard = np.nan_to_num((features - self.mean) / self.std).clip(-self.farthest, self.farthest)
            logs.append((standard * self.coefficients[:-1]).sum(axis=2) + self.coefficients[-1])
        return known.scaler.unit * np.exp(np.concatenate(logs))

    def factors(self, levels: Sequence[float]) -> np.ndarray:
        """The multiple of the error scale at each level."""
        if self.signed:
            return signed_factors(self.conformity_scores, levels)
        ordered = np.sort(self.conformity_scores)
        return np.array([conformal_factor(ordered, level) for level in levels])

    def check_levels(self, levels: Sequence[float], learned: int = 0) -> None:
        """`learned` counts the scores of an adapting model's own record."""
        count = max(len(self.conformity_scores), learned)
        coverages = (max(level, 1 - level) if self.signed else abs(2 * level - 1) for level in levels)
        if any(coverage > count / (count + 1) for coverage in coverages):
            warn(f"Only {count} errors calibrate the intervals, too few for the outermost: it is too narrow.")

    def _features(self, known: AsOf, forecast: np.ndarray, disagreement: np.ndarray) -> np.ndarray:
        """(B, width, P)."""
        task, scaler, ahead = known.task, known.scaler, known.horizon
        steps, day_back, week = ahead - task.gap, known.same_time(task.day), known.recent_load(task.week)
        # Beyond a short day's end there is no forecast, so its last one stands in.
        forecast, disagreement = (np.take_along_axis(v, steps, axis=1) for v in (forecast, disagreement))

        def size(values: np.ndarray) -> np.ndarray:
            return np.log(np.abs(values) / scaler.unit + self.floor)

        def mean_size(values: np.ndarray) -> np.ndarray:
            return size(np.abs(values).mean(axis=1, keepdims=True))

        lead = np.sqrt(np.minimum(steps, task.horizon - 1) / max(task.horizon - 1, 1)) * (self.lead_knots - 1)
        week_back = known.same_time(task.week)
        changes = (disagreement, forecast - known.load(day_back), forecast - known.load(week_back))
        deviation = week.reshape(len(week), 7, -1).std(axis=1)  # (B, day), at each time of day
        columns = [
            *(np.maximum(0, 1 - np.abs(lead - knot)) for knot in range(self.lead_knots)),
            *(size(change) for change in changes),
            *(mean_size(change[:, : task.horizon]) for change in changes),
            size(np.diff(forecast, axis=1, prepend=week[:, -1:])),
            mean_size(week[:, -task.day :] - week[:, -2 * task.day : -task.day]),
            mean_size(np.diff(week[:, -max(task.day, 7) :], n=2)),
            size(np.take_along_axis(deviation, ahead % task.day, axis=1)),
            scaler.scale(forecast),
            *scaler.anomaly.T[:, :, None],
        ]
        for name in known.input_names("drivers"):
            coming, before = known.input(name, ahead), known.input(name, day_back)
            columns += [coming, before, np.abs(coming - before)]
        calendar = known.inputs(known.input_names("calendar"), ahead)
        return np.concatenate([np.stack(np.broadcast_arrays(*columns), axis=2), calendar], axis=2)
