"""Backtests of any size without training: the model is a rule."""

from dataclasses import dataclass

import pandas as pd

from lfnet.data.dataset import WindowDataset
from lfnet.data.features.inputs import InputOptions
from lfnet.data.preprocessor import Preprocessor, decomposer_for
from lfnet.data.series import by_series, end_of, step_of
from lfnet.data.task import Task
from lfnet.data.windows import actual_load
from lfnet.evaluation.backtesting import Backtest
from lfnet.members.naive import persistence, seasonal_naive
from lfnet.presets import preset


@dataclass
class Rule:
    """Forecasts by a function of the feed and the origins."""

    pipeline: Preprocessor
    rule: object

    def forecast(self, feed, origins, correct=True):
        return {"forecast": self.rule(feed, origins)}


def last_week(feed, origins):
    return seasonal_naive(feed.timeline, origins)


def made_up_backtest(frame, task="day_ahead", rule=last_week, decomp="none", protocol="causal", **options):
    frames = by_series(frame)
    task, decomposer = Task.resolve(preset("task", task), step_of(frames)), decomposer_for(decomp, 0)
    pipeline = Preprocessor.fit(frames, task, decomposer, InputOptions(**options), "joint", protocol, "frame")
    timeline = pipeline.timeline(frames)
    origins = timeline.scheduled_origins(pipeline.history, None, end_of(frame, task.step))
    forecast = rule(WindowDataset(pipeline, timeline).fit(origins), origins)
    forecasts = dict.fromkeys(("forecast", "network"), forecast)
    forecasts |= dict.fromkeys(("ridge", "seasonal_naive", "persistence"), persistence(timeline, origins))
    quantiles = {f"q{level:02}": forecast * (1 + (level - 50) / 500) for level in (5, 25, 75, 95)}
    return Rule(pipeline, rule), Backtest(
        timeline, origins, actual_load(timeline, origins), forecasts, quantiles
    )


def several(frame, factors, names=None):
    names = names or [f"zone {number}" for number in range(len(factors))]
    return pd.concat(
        frame.assign(load=frame["load"] * factor, series=name)
        for name, factor in zip(names, factors, strict=True)
    )
