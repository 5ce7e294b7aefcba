"""Corrects a forecast by the errors of the last days, as far as they are known at its origin."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lfnet.data.as_of import AsOf
from lfnet.data.dataset import WindowDataset


@dataclass(frozen=True)
class Correction:
    days: int
    prior_days: float = 10  # without error, beside the real ones: a few days are thin evidence
    largest: float = 2.0  # times a step's median error: a holiday or an outage is no drift

    def at(
        self, dataset: WindowDataset, origins: np.ndarray, forecast: Callable[[AsOf], np.ndarray]
    ) -> np.ndarray | float:
        """(B, width): at each step, the mean error that `forecast` made there from the origins of the last days.

        It forecasts those days again, so a model needs no memory of what it said.
        """
        if not self.days:
            return 0.0
        timeline, task = dataset.timeline, dataset.timeline.task
        shifts = np.zeros((len(origins), task.horizon))
        end = timeline.index.max() + task.step
        earlier = timeline.scheduled_origins(dataset.preprocessor.history, None, end)
        earlier = earlier[timeline.lengths(earlier) == task.horizon]
        # Half a day to spare, since a clock change moves the origins by an hour.
        oldest = origins - self.days * task.day - task.day // 2
        bounds = np.column_stack([np.maximum(oldest, timeline.edges[timeline.series[origins]]), origins])
        spans = [earlier[first:last] for first, last in np.searchsorted(earlier, bounds)]
        earlier = np.unique(np.concatenate(spans))
        if len(earlier):
            then = dataset.at(earlier)
            errors = (timeline.actual(earlier) - forecast(then)) / then.scaler.unit
            for shift, origin, span in zip(shifts, origins, spans, strict=True):
                recent = errors[np.searchsorted(earlier, span), : task.horizon]
                seen = ~np.isnan(recent) & (span[:, None] + task.gap + np.arange(task.horizon) < origin)
                shift[:] = self.drift(np.where(seen, recent, np.nan))
        known = dataset.at(origins)
        return known.scaler.unit * known.on_the_clock(shifts)

    def drift(self, errors: np.ndarray) -> np.ndarray:
        """(days, steps), NaN where unknown -> (steps,)."""
        limit, seen = np.zeros(errors.shape[1]), np.isfinite(errors).any(axis=0)
        if seen.any():
            limit[seen] = self.largest * np.nanmedian(np.abs(errors[:, seen]), axis=0)
        count = np.isfinite(errors).sum(axis=0) + self.prior_days
        return np.nansum(errors.clip(-limit, limit), axis=0) / count
