"""Forecasts from any time of day, made of the scheduled forecasts before and after it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from lfnet.data.dataset import WindowDataset
from lfnet.data.timeline import Timeline
from lfnet.ensemble.adaptation import TINY
from lfnet.ensemble.combiner import Forecasts
from lfnet.ensemble.issuing import Issued, floor_at, member_forecasts
from lfnet.members.tables import rows_of

if TYPE_CHECKING:
    from lfnet.ensemble.ensemble import Ensemble


@dataclass(frozen=True)
class Intraday:
    """The day's errors so far correct the rest of its forecast, by a regression on the errors of earlier days."""

    prior_hours: float = 6.0  # over which the last error fades, as long as no earlier day says otherwise
    prior_days: float = 5.0  # of evidence for that
    days: int = 180

    def issue(
        self, model: "Ensemble", dataset: WindowDataset, origins: np.ndarray, levels: Sequence[float]
    ) -> Issued:
        """From one origin of each series. The corrected forecast replaces the fill in the dataset's load."""
        timeline = dataset.timeline
        odd = ~timeline.is_scheduled(origins)
        asked, scheduled = origins[odd], origins.copy()
        scheduled[odd], following = scheduled_around(timeline, asked)
        issued = model.issue(dataset, scheduled, levels)
        earlier = rows_of(_with_offsets(issued), odd)
        floor = floor_at(model, dataset.timeline, asked)
        for row, (start, origin) in enumerate(zip(scheduled[odd] + timeline.task.gap, asked, strict=True)):
            self._correct(issued.model, timeline, rows_of(earlier, row), start, origin)
            rows = np.arange(max(start, origin - timeline.delays(origin)), following[row])
            timeline.load[rows] = np.maximum(earlier["forecast"][row, rows - start], floor[row])
        later = _with_offsets(issued.model.issue(dataset, following, levels))
        joined = {key: stitched(timeline, asked, earlier[key], later[key]) for key in earlier}

        blended = {key: model.members[key] for key, shares in issued.weights.items() if shares.any()}
        if all(member.any_origin for member in blended.values()):  # then only the bands are stitched
            joined |= member_forecasts(blended, dataset.at(asked))
            joined["forecast"] = np.sum([issued.weights[key][odd, None] * joined[key] for key in blended], 0)
        forecast = np.maximum(joined["forecast"], floor)
        joined |= {key: forecast + joined[key] for key in issued.quantiles}
        forecasts, quantiles = (
            {k: v.copy() for k, v in t.items()} for t in (issued.forecasts, issued.quantiles)
        )
        for key, values in (forecasts | quantiles).items():
            values[odd] = np.maximum(joined[key], floor)
        return replace(issued, forecasts=forecasts, quantiles=quantiles)

    def _correct(
        self, model: "Ensemble", timeline: Timeline, columns: Forecasts, start: int, origin: int
    ) -> None:
        """Changes the (width,) `columns` of the horizon from the row `start`, by the load measured in it."""
        task, seen = timeline.task, int(origin - timeline.delays(origin) - start)
        if seen < 1:
            return
        past = self._past_errors(model, timeline.names[timeline.series[origin]])
        past = past[:, np.minimum(np.arange(timeline.width), task.horizon - 1)]
        spans = [1, max(2, task.day // 24), max(4, task.day // 6), seen]
        means = np.stack([(np.arange(seen) >= seen - span) / min(span, seen) for span in spans], axis=1)
        prior = np.zeros((len(spans), timeline.width - seen))
        prior[0] = np.exp(-np.arange(1, prior.shape[1] + 1) * task.step_seconds / (3600 * self.prior_hours))
        slopes, narrowing = self._regression(past[:, :seen] @ means, past[:, seen:], prior)
        load = timeline.load[start : start + seen] + timeline.bridge[start : start + seen]
        for key, values in columns.items():
            if key == "forecast" or key in model.members:
                values[seen:] += (load - values[:seen]) @ means @ slopes
            else:
                values[seen:] *= narrowing

    def _regression(
        self, so_far: np.ndarray, coming: np.ndarray, prior: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Of (N, H) on (N, P): the slopes, and (H,) the share of the error that they leave on a day left out."""
        sizes = np.abs(np.hstack([so_far, coming])).mean(axis=1, keepdims=True) + TINY
        # So that a few wild days don't decide.
        so_far, coming = (
            values / np.maximum(sizes, np.median(np.append(sizes, TINY))) for values in (so_far, coming)
        )
        # The features are much alike, so a light penalty always stays. The prior's own fades with more days.
        days = self.prior_days * (0.1 + self.prior_days / max(len(so_far), 1))
        penalty = days * ((so_far**2).sum() / max(so_far.size, 1) + TINY) * np.eye(len(prior))
        solved = np.linalg.solve(so_far.T @ so_far + penalty, so_far.T)  # (P, N)
        slopes = prior + solved @ (coming - so_far @ prior)
        left_out = (coming - so_far @ slopes) / (1 - (so_far * solved.T).sum(axis=1, keepdims=True))
        before = np.abs(coming).sum(axis=0)
        usual = self.prior_days / max(len(coming), 1) * before + TINY
        return slopes, (np.abs(left_out).sum(axis=0) + usual * np.sqrt(1 - prior[0] ** 2)) / (before + usual)

    def _past_errors(self, model: "Ensemble", series: str) -> np.ndarray:
        """(days, at least the horizon), 0 where unknown."""
        records = model.adaptation.records if model.adaptation else {}
        if record := records.get(model.preprocessor.own_name(series)):
            return np.nan_to_num(record["errors"][-self.days :].astype(float))
        actual, forecast = model.validation["actual"], model.validation["forecast"]
        return np.nan_to_num(actual - forecast) / (np.abs(forecast).mean(axis=1, keepdims=True) + TINY)


def _with_offsets(issued: Issued) -> Forecasts:
    """The forecasts, and each quantile's distance from the blend."""
    return issued.forecasts | {key: v - issued.forecasts["forecast"] for key, v in issued.quantiles.items()}


def scheduled_around(timeline: Timeline, origins: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The scheduled origins before and after each of these unscheduled ones."""
    steps = np.arange(1, timeline.task.day + timeline.task.day // 12 + 1)
    found = []
    for rows in (origins[:, None] - steps, origins[:, None] + steps):
        scheduled = timeline.is_scheduled(rows.clip(0).ravel()).reshape(rows.shape)
        found.append(rows[np.arange(len(rows)), scheduled.argmax(axis=1)])
    return found[0], found[1]


def stitched(timeline: Timeline, origins: np.ndarray, earlier: np.ndarray, later: np.ndarray) -> np.ndarray:
    """(B, width) of the horizons from `origins`: from `later` where that reaches, and before that from `earlier`.

    Those two are (B, width) of the horizons from the origins of `scheduled_around`.
    """
    rows, parts = timeline.horizon_rows(origins)[0] - timeline.task.gap, []
    around = scheduled_around(timeline, origins)
    for values, scheduled in zip((earlier, later), around, strict=True):
        columns = (rows - scheduled[:, None]).clip(0, timeline.lengths(scheduled)[:, None] - 1)
        parts.append(np.take_along_axis(values, columns, axis=1))
    return np.where(rows < around[1][:, None], *parts)
