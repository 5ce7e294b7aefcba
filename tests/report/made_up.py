"""Backtests of any size without training: the model is a rule."""

from dataclasses import dataclass

import pandas as pd

from lfnet.data.dataset import WindowDataset
from lfnet.data.features.options import InputOptions
from lfnet.data.preprocessor import Preprocessor, decomposer_for
from lfnet.data.series import by_series, end_of, step_of
from lfnet.data.task import Task
from lfnet.evaluation.backtesting import Backtest
from lfnet.members.persistence import Persistence
from lfnet.members.seasonal_naive import SeasonalNaive
from lfnet.presets import preset


@dataclass
class Rule:
    """Forecasts by a function of what was known."""

    preprocessor: Preprocessor
    rule: object
    members = ()

    def without_pretrained(self):
        return self

    def blended(self, known):
        return self.rule(known)


last_week = SeasonalNaive().forecast


def made_up_backtest(frame, task="day_ahead", rule=last_week, decomp="none", protocol="causal", **options):
    frames = by_series(frame)
    task, decomposer = Task.resolve(preset("task", task), step_of(frames)), decomposer_for(decomp, 0)
    preprocessor = Preprocessor.fit(
        frames, task, decomposer, InputOptions(**options), "joint", protocol, "frame"
    )
    timeline = preprocessor.timeline(frames)
    origins = timeline.scheduled_origins(preprocessor.history, None, end_of(frame, task.step))
    known = WindowDataset(preprocessor, timeline).fit(origins).at(origins)
    forecast = rule(known)
    forecasts = dict.fromkeys(("forecast", "network"), forecast)
    forecasts |= dict.fromkeys(("ridge", "seasonal_naive", "persistence"), Persistence().forecast(known))
    quantiles = {f"q{level:02}": forecast * (1 + (level - 50) / 500) for level in (5, 25, 75, 95)}
    return Rule(preprocessor, rule), Backtest(
        timeline, origins, timeline.actual(origins), forecasts, quantiles
    )


def several(frame, factors, names=None):
    names = names or [f"zone {number}" for number in range(len(factors))]
    return pd.concat(
        frame.assign(load=frame["load"] * factor, series=name)
        for name, factor in zip(names, factors, strict=True)
    )


def changed(frame, factor, first, last=None):
    frame = frame.copy()
    frame.loc[first:last, "load"] *= factor
    return frame
