"""Forecasts from every scheduled origin of a span, beside the baselines' from the same origins."""

import copy
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from lfnet.data.dataset import WindowDataset
from lfnet.data.forecast_table import forecast_table
from lfnet.data.reading import read
from lfnet.data.reading.zero_rule import zero_hints
from lfnet.data.series import by_series, end_of
from lfnet.data.splits import moment
from lfnet.data.timeline import Timeline
from lfnet.ensemble.combiner import Forecasts
from lfnet.errors import LfnetError, require_choice, require_whole
from lfnet.forecaster import Forecaster
from lfnet.members.persistence import Persistence
from lfnet.members.seasonal_naive import SeasonalNaive
from lfnet.progress import hide_progress, progress_bar
from lfnet.scoring.errors import Scores, peak_scores, point_scores, skill
from lfnet.scoring.intervals import interval_scores

REFITS: dict[str, Callable[[Forecaster, pd.DataFrame], Forecaster]] = {
    "update": Forecaster.update,
    "retrain": Forecaster.fit,
}


@dataclass(frozen=True, eq=False)
class Backtest:
    """What `backtest` gives. `actual`, NaN where not measured, `forecasts` and `quantiles` are (origins, width)."""

    timeline: Timeline
    origins: np.ndarray
    actual: np.ndarray
    forecasts: Forecasts
    quantiles: Forecasts
    weights: dict[str, np.ndarray] = field(default_factory=dict)  # of each blended member, (origins,)
    _error_scale: np.ndarray = field(default_factory=lambda: np.zeros(0))  # of the bands

    def scores(self) -> dict[str, Scores]:
        """Returns the scores of `forecast`, with its intervals, of each member, and of the naive baselines."""
        days = self._whole_days()
        minutes = self.timeline.task.step_seconds / 60
        scores = {
            name: point_scores(self.actual, values)
            | peak_scores(_take(self.actual, days), _take(values, days), minutes)
            for name, values in self.forecasts.items()
        }
        last_week = scores.get(SeasonalNaive.name, {}).get("mae")
        for score in scores.values():
            score["skill"] = skill(score["mae"], last_week)
        scores["forecast"] |= interval_scores(self.actual, self.quantiles)
        return scores

    def table(self) -> pd.DataFrame:
        """Returns the rows of `forecasts.csv`."""
        columns = {"actual": self.actual, "forecast": self.forecasts["forecast"], **self.quantiles}
        return forecast_table(self.timeline, self.origins, columns)

    def by_series(self) -> dict[str, "Backtest"]:
        """Returns a backtest for each series, by its name."""
        parts = {}
        for series in np.unique(self.timeline.series[self.origins]):
            rows = self.timeline.series[self.origins] == series
            forecasts, quantiles, weights = (
                {n: v[rows] for n, v in arrays.items()}
                for arrays in (self.forecasts, self.quantiles, self.weights)
            )
            parts[self.timeline.names[series]] = Backtest(
                self.timeline, self.origins[rows], self.actual[rows], forecasts, quantiles, weights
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
    """Forecasts from every scheduled origin that the forecaster has not seen, each from its own past alone.

    An adapting forecaster learns each day on the way, as its `predict` would.

    Args:
        forecaster: a fitted one, which stays as it is.
        frame: anything that `read_load` takes.
        start: a later date on which to begin.
        refit_every: days after which a copy of the forecaster learns the load known by then.
        refit: how it does: "update" or "retrain".

    Returns:
        A result with `scores()`, `table()` and `by_series()`.

    Example:
        >>> from lfnet.data.synthetic import synthetic_load
        >>> frame = synthetic_load(60, "1h")
        >>> forecaster = Forecaster("ridge", "none", progress=False).fit(frame, split=(0.7, 0.1, 0.2))
        >>> scores = backtest(forecaster, frame).scores()
        >>> scores["forecast"]["mae"] < scores["persistence"]["mae"]
        True
    """
    preprocessor = forecaster.fitted.preprocessor
    check_refit(refit_every, refit, preprocessor.protocol)
    hints = zero_hints(forecaster.reading, forecaster.inputs) | preprocessor.hints
    frame = forecaster.fitted.on_its_clock(read(frame, hints=hints).frame)
    since = moment("the end of training", forecaster.fitted.trained_until, frame.index)
    if start is not None:
        unseen, task = since, preprocessor.task
        since = moment("start", start, frame.index) - task.gap * task.step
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
    measured = dataset.unrepaired(origins)
    naive = {member.name: member.forecast(measured) for member in (SeasonalNaive(), Persistence())}
    forecasts: Forecasts = {}
    quantiles: Forecasts = {}
    weights: dict[str, np.ndarray] = {}
    with (
        hide_progress(not forecaster.progress),
        progress_bar("Refitting", len(periods), len(periods) > 1) as advance,
    ):
        for number in periods:
            rows = period == number
            if number:
                REFITS[refit](current, frame[frame.index < times[rows].min()])
                preprocessor = current.fitted.preprocessor
                dataset = WindowDataset(preprocessor, preprocessor.timeline(by_series(frame)))
            issued = current.fitted.issue(dataset, origins[rows], current.quantiles)
            for whole, part in (
                (forecasts, issued.forecasts),
                (quantiles, issued.quantiles),
                (weights, issued.weights),
            ):
                for name, values in part.items():
                    whole.setdefault(name, np.empty((len(origins), *values.shape[1:])))[rows] = values
            advance()
    scale = forecasts.pop("error_scale")
    return Backtest(timeline, origins, timeline.actual(origins), forecasts | naive, quantiles, weights, scale)
