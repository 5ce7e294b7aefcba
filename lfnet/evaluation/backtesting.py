"""Forecasts from every operating origin of a span, beside the baselines' from the same origins."""

import copy
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lfnet.data.dataset import WindowDataset
from lfnet.data.forecast_table import forecast_table
from lfnet.data.reading import read_load
from lfnet.data.series import by_series, end_of
from lfnet.data.splits import moment
from lfnet.data.timeline import Timeline
from lfnet.data.windows import actual_load
from lfnet.ensemble.ensemble import Forecasts
from lfnet.errors import LfnetError, require_choice, require_whole
from lfnet.forecaster import Forecaster
from lfnet.members.naive import persistence, seasonal_naive
from lfnet.progress import hide_progress, progress_bar
from lfnet.scoring.errors import Scores, peak_scores, point_scores
from lfnet.scoring.intervals import interval_scores, quantiles_in

REFITS: dict[str, Callable[[Forecaster, pd.DataFrame], Forecaster]] = {
    "update": Forecaster.update,
    "retrain": Forecaster.fit,
}


@dataclass(frozen=True, eq=False)
class Backtest:
    """`actual`, `forecasts` and `quantiles` hold arrays (origins, width); `actual` is NaN where not measured."""

    timeline: Timeline
    origins: np.ndarray
    actual: np.ndarray
    forecasts: Forecasts
    quantiles: Forecasts

    def scores(self) -> dict[str, Scores]:
        """Of `forecast`, with its intervals, of the blend's members, and of `seasonal_naive` and `persistence`."""
        days = self._whole_days()
        minutes = self.timeline.task.step_seconds / 60
        scores = {
            name: point_scores(self.actual, values)
            | peak_scores(_take(self.actual, days), _take(values, days), minutes)
            for name, values in self.forecasts.items()
        }
        scores["forecast"] |= interval_scores(self.actual, self.quantiles)
        return scores

    def table(self) -> pd.DataFrame:
        """The rows of `forecasts.csv`."""
        columns = {"actual": self.actual, "forecast": self.forecasts["forecast"], **self.quantiles}
        return forecast_table(self.timeline, self.origins, columns)

    def by_series(self) -> dict[str, "Backtest"]:
        parts = {}
        for series in np.unique(self.timeline.series[self.origins]):
            own = self.timeline.series[self.origins] == series
            forecasts, quantiles = (
                {n: v[own] for n, v in arrays.items()} for arrays in (self.forecasts, self.quantiles)
            )
            parts[self.timeline.names[series]] = Backtest(
                self.timeline, self.origins[own], self.actual[own], forecasts, quantiles
            )
        return parts

    def _whole_days(self) -> np.ndarray:
        """(days, steps): flat positions in `actual` of each day that is forecast and measured whole; -1 pads."""
        timeline, task = self.timeline, self.timeline.task
        rows, within = timeline.horizon_rows(self.origins)
        if task.every == "step":  # its days are made of the first steps of many forecasts
            within = within & (np.arange(rows.shape[1]) == 0)
        positions = np.flatnonzero(within)
        dates = timeline.index[rows[within]].tz_localize(None).normalize().to_numpy()
        owners = timeline.series[rows[within]] if task.every == "step" else positions // rows.shape[1]
        starts = np.flatnonzero(np.r_[True, (dates[1:] != dates[:-1]) | (owners[1:] != owners[:-1])])
        lengths = np.diff(starts, append=len(positions))
        measured = np.add.reduceat(~np.isnan(self.actual[within]), starts, dtype=int) == lengths
        whole = measured & (lengths >= task.day - task.day // 24)
        steps = np.arange(lengths.max())
        inside = steps < lengths[whole, None]
        return np.where(inside, positions[(starts[whole, None] + steps) * inside], -1)


def _take(values: np.ndarray, positions: np.ndarray) -> np.ndarray:
    return np.where(positions >= 0, values.ravel()[positions], np.nan)


def check_refit(every: Any, mode: str, protocol: str, final: bool = False) -> None:
    require_choice("refit.mode", mode, REFITS)
    require_choice("refit.final setting", final, (True, False))
    if protocol == "paper" and (every or final):
        raise LfnetError(
            "A refit stands for service, which protocol=paper has none of. Drop one or the other."
        )
    if every is not None:
        require_whole("refit.every, in days,", every)


def backtest(
    forecaster: Forecaster,
    frame: pd.DataFrame,
    start: Any = None,
    refit_every: int | None = None,
    refit: str = "update",
) -> Backtest:
    """Over the part of `frame` that the forecaster has not seen, or from the later date `start`.

    Every `refit_every` days, a copy of the forecaster is updated or retrained on the load known by then.
    """
    preprocessor = forecaster.fitted.preprocessor
    check_refit(refit_every, refit, preprocessor.protocol)
    frame = read_load(frame, hints=preprocessor.hints)
    since = moment("the end of training", forecaster.fitted.trained_until, frame.index)
    if start is not None:
        unseen, since = (
            since,
            moment("start", start, frame.index) - preprocessor.task.gap * preprocessor.task.step,
        )
        if since < unseen:
            raise LfnetError(f"The model has seen the load up to {unseen}. Start the backtest after that.")
    return backtest_on(preprocessor.timeline(by_series(frame)), forecaster, frame, since, refit_every, refit)


def backtest_on(
    timeline: Timeline,
    forecaster: Forecaster,
    frame: pd.DataFrame,
    since: pd.Timestamp,
    refit_every: int | None,
    refit: str,
) -> Backtest:
    """For a caller that has the frame's timeline already: of many series, it is a run's largest object."""
    preprocessor = forecaster.fitted.preprocessor
    origins = timeline.scheduled_origins(preprocessor.history, since, end_of(frame, preprocessor.task.step))
    if not len(origins):
        raise LfnetError(
            f"The data holds no whole forecast after {since}, where training ended. Give later data."
        )
    times = timeline.index[origins]
    wall = times.tz_localize(None)
    period = (
        np.zeros(len(origins), int)
        if refit_every is None
        else (wall - wall.min()).days.to_numpy() // refit_every
    )
    periods = np.unique(period)

    current, dataset = copy.copy(forecaster), WindowDataset(preprocessor, timeline)
    found: Forecasts = {}
    with (
        hide_progress(not forecaster.progress),
        progress_bar("Refitting", len(periods), len(periods) > 1) as advance,
    ):
        for number in periods:
            own = period == number
            if number:
                REFITS[refit](current, frame[frame.index < times[own].min()])
                dataset = WindowDataset(
                    current.fitted.preprocessor, current.fitted.preprocessor.timeline(by_series(frame))
                )
            forecasts = current.fitted.forecast(dataset, origins[own], "Backtesting")
            for name, values in (forecasts | current.fitted.quantiles(forecasts, current.quantiles)).items():
                found.setdefault(name, np.empty((len(origins), timeline.width)))[own] = values
            advance()
    forecasts = {name: found[name] for name in ("forecast", *forecaster.fitted.weights)}
    forecasts |= {
        "seasonal_naive": seasonal_naive(timeline, origins),
        "persistence": persistence(timeline, origins),
    }
    quantiles = {name: found[name] for name in quantiles_in(list(found))}
    return Backtest(timeline, origins, actual_load(timeline, origins), forecasts, quantiles)
