"""Forecasts from every operating origin of a span, beside the baselines' from the same origins."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lfnet.baselines.naive import persistence, seasonal_naive
from lfnet.data.forecast_table import forecast_table
from lfnet.data.reading import read_load
from lfnet.data.series import by_series
from lfnet.data.splits import moment
from lfnet.data.timeline import Timeline
from lfnet.data.windows import actual_load
from lfnet.errors import LfnetError
from lfnet.forecaster import Forecaster
from lfnet.models.feed import Feed
from lfnet.progress import hide_progress
from lfnet.scoring.errors import Scores, point_scores


@dataclass(frozen=True, eq=False)
class Backtest:
    """`actual` and each of `forecasts` have the shape (origins, width); `actual` is NaN where not measured."""

    timeline: Timeline
    origins: np.ndarray
    actual: np.ndarray
    forecasts: dict[str, np.ndarray]

    def scores(self) -> dict[str, Scores]:
        """Of `forecast`, `network`, `ridge`, `seasonal_naive` and `persistence`."""
        return {name: point_scores(self.actual, values) for name, values in self.forecasts.items()}

    def table(self) -> pd.DataFrame:
        """The rows of `forecasts.csv`."""
        columns = {"actual": self.actual, "forecast": self.forecasts["forecast"]}
        return forecast_table(self.timeline, self.origins, columns)


def backtest(forecaster: Forecaster, frame: pd.DataFrame, start: Any = None) -> Backtest:
    """Over the part of `frame` that the forecaster has not seen, or from the later date `start`."""
    model = forecaster.fitted
    pipeline = model.pipeline
    frame = read_load(frame)
    since = moment("the end of training", model.trained_until, frame.index)
    if start is not None:
        unseen, since = since, moment("start", start, frame.index) - pipeline.task.gap * pipeline.task.step
        if since < unseen:
            raise LfnetError(f"The model has seen the load up to {unseen}. Start the backtest after that.")
    timeline = pipeline.timeline(by_series(frame))
    end = frame.index[frame["load"].notna()].max() + pipeline.task.step
    origins = timeline.operating_origins(pipeline.history, since, end)
    if not len(origins):
        raise LfnetError(
            f"The data holds no whole forecast after {since}, where training ended. Give later data."
        )
    with hide_progress(not forecaster.progress):
        forecasts = model.forecast(Feed(pipeline, timeline), origins, "Backtesting")
    forecasts |= {
        "seasonal_naive": seasonal_naive(timeline, origins),
        "persistence": persistence(timeline, origins),
    }
    return Backtest(timeline, origins, actual_load(timeline, origins), forecasts)
