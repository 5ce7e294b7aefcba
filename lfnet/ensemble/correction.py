"""Corrects a forecast by the errors of the last days, as far as they are known at its origin."""

from collections.abc import Callable

import numpy as np

from lfnet.data.dataset import WindowDataset
from lfnet.data.windows import WindowScaler, actual_load
from lfnet.members.by_series import on_the_clock

PRIOR_DAYS = 10  # without error, beside the real ones: a few days are thin evidence
LARGEST = 2.0  # times a step's median error: a holiday or an outage is no drift


def correction(
    dataset: WindowDataset, origins: np.ndarray, days: int, forecast: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    """(B, width): at each step, the mean error that `forecast` made there from the origins of the last `days`.

    It forecasts those days again, so a model needs no memory of what it said.
    """
    timeline, task = dataset.timeline, dataset.preprocessor.task
    if not days:
        return np.zeros((len(origins), timeline.width))
    shifts = np.zeros((len(origins), task.horizon))
    earlier = timeline.scheduled_origins(dataset.preprocessor.history, None, timeline.index.max() + task.step)
    earlier = earlier[timeline.lengths(earlier) == task.horizon]
    # Half a day to spare, since a clock change moves the origins by an hour.
    oldest = np.maximum(origins - days * task.day - task.day // 2, timeline.edges[timeline.series[origins]])
    spans = [earlier[slice(*ends)] for ends in np.searchsorted(earlier, np.column_stack([oldest, origins]))]
    earlier = np.unique(np.concatenate(spans))
    if len(earlier):
        errors = (actual_load(timeline, earlier) - forecast(earlier)) / WindowScaler.at(
            timeline, earlier
        ).unit
        for shift, origin, span in zip(shifts, origins, spans, strict=True):
            own = errors[np.searchsorted(earlier, span), : task.horizon]
            known = ~np.isnan(own) & (span[:, None] + task.gap + np.arange(task.horizon) < origin)
            steps = known.any(axis=0)
            shift[steps] = _drift(np.where(known, own, np.nan)[:, steps])
    return WindowScaler.at(timeline, origins).unit * on_the_clock(timeline, origins, shifts)


def _drift(errors: np.ndarray) -> np.ndarray:
    """(days, steps), NaN where unknown -> (steps,)."""
    limit = LARGEST * np.nanmedian(np.abs(errors), axis=0) if errors.size else 0
    return np.nansum(errors.clip(-limit, limit), axis=0) / (np.isfinite(errors).sum(axis=0) + PRIOR_DAYS)
