"""The next forecast of each series, with all that it was made from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo
from itertools import product
from statistics import NormalDist

import numpy as np
import pandas as pd

from lfnet.data.dataset import WindowDataset
from lfnet.data.forecast_table import GUESSED, forecast_table
from lfnet.data.series import Frames, by_series
from lfnet.data.serving import Request, next_origins
from lfnet.data.serving_checks import noted_doubts, whose
from lfnet.data.timeline import Timeline
from lfnet.data.wall_clock import with_zone
from lfnet.ensemble.combiner import Forecasts
from lfnet.ensemble.ensemble import Ensemble
from lfnet.ensemble.issuing import Issued, cutoffs, floor_at
from lfnet.ensemble.skipped import note_skipped_days
from lfnet.errors import warn


@dataclass(frozen=True, eq=False)
class Outlook:
    dataset: WindowDataset
    origins: np.ndarray  # one a series
    issued: Issued
    frames: Frames  # the whole file, on the model's clock; the dataset holds only its last months
    zone: tzinfo | None = None  # of the file
    is_stitched: bool = False  # whether its origins at other times of day went through `Intraday`
    guessed: dict[str, np.ndarray] | None = None  # if guessing was allowed: a mask (B, width) for each input

    def has_noted(self, series: str, times: pd.DatetimeIndex) -> bool:
        """Whether the readings at all these `times` have been named as doubted."""
        timeline = self.dataset.timeline
        if series not in timeline.names:
            return False
        noted = timeline.index[noted_doubts(timeline, self.origins[timeline.names.index(series)])]
        return bool(times.tz_localize(None).isin(noted.tz_localize(None)).all())

    def table(self, columns: Forecasts | None = None) -> pd.DataFrame:
        """A row for each step, of the forecast and its quantiles, or of these `columns`."""
        timeline = self.dataset.timeline
        columns = columns or {"forecast": self.issued.forecasts["forecast"], **self.issued.quantiles}
        if self.guessed is not None:
            marks = np.full((len(self.origins), timeline.width), "", object)
            for name, mask in self.guessed.items():
                marks[mask] = [f"{mark};{name}" if mark else name for mark in marks[mask]]
            columns = columns | {GUESSED: marks}
        table = forecast_table(timeline, self.origins, columns)
        return with_zone(table, self.zone) if self.zone and not timeline.index.tz else table


def outlook_of(model: Ensemble, frame: pd.DataFrame, request: Request, levels: Sequence[float]) -> Outlook:
    """An adapting model first learns the days that it has not seen."""
    preprocessor, adaptation, frames = (
        model.preprocessor,
        model.adaptation,
        by_series(model.on_its_clock(frame)),
    )
    if adaptation is None:
        served = next_origins(preprocessor, frames, request, model.correction.days, context=model.context)
    else:
        since = {name: adaptation.learned_until(preprocessor.own_name(name)) for name in frames}
        served = next_origins(
            preprocessor, frames, request, recent=model.recent, since=since, context=model.context
        )
    timeline, origins, task = served.timeline, served.origins, preprocessor.task
    odd = ~timeline.is_scheduled(origins)
    # A shorter horizon leaves hours that no scheduled forecast covers.
    intraday = model.intraday if odd.any() and task.horizon >= task.day else None

    def issue(model: Ensemble, dataset: WindowDataset, levels: Sequence[float]) -> Issued:
        if intraday:
            return intraday.issue(model, dataset, origins, levels)
        return model.issue(dataset, origins, levels)

    issued = issue(model, dataset := WindowDataset(preprocessor, timeline), levels)
    if odd.any():
        _note_time_of_day(timeline, origins[odd], intraday is not None or len(model.members) == 1)
    if adaptation is not None:
        _note_learning(model, dataset, origins, issued)
    guessed, variance = served.guessed_rows(), np.zeros(issued.forecasts["forecast"].shape)
    for column, sign in product(guessed if levels else (), (-1, 1)):
        shifted = {name: guess.shifted(column, sign) for name, guess in served.guesses.items()}
        other = issue(
            issued.model, WindowDataset(preprocessor, preprocessor.timeline(served.frames, shifted)), ()
        )
        variance += (other.forecasts["forecast"] - issued.forecasts["forecast"]) ** 2 / 2
    if guessed:
        issued = _widened(issued, levels, variance, floor_at(model, dataset.timeline, origins))
    marks = guessed if request.fills else None
    return Outlook(dataset, origins, issued, frames, frame.index.tz, intraday is not None, marks)


def _widened(issued: Issued, levels: Sequence[float], variance: np.ndarray, floor: np.ndarray) -> Issued:
    """With an independent, normal error of this `variance` in its quantiles."""
    forecast, quantiles = issued.forecasts["forecast"], {}
    for level, (name, values) in zip(levels, issued.quantiles.items(), strict=True):
        distance = np.sqrt((values - forecast) ** 2 + NormalDist().inv_cdf(level) ** 2 * variance)
        quantiles[name] = np.maximum(forecast + np.sign(level - 0.5) * distance, floor)
    return replace(issued, quantiles=quantiles)


def _note_time_of_day(timeline: Timeline, origins: np.ndarray, is_blended: bool) -> None:
    names = [timeline.names[series] for series in timeline.series[origins]]
    alone = "" if is_blended else ", so one member makes it alone, with approximate bands"
    start = timeline.index[origins[0] + timeline.task.gap]
    warn(
        f"The forecast{whose(names)} starts at {start}, not at midnight{alone}. For a whole day, name that day as "
        "the origin."
    )


def _note_learning(model: Ensemble, dataset: WindowDataset, origins: np.ndarray, issued: Issued) -> None:
    assert model.adaptation is not None
    timeline = dataset.timeline
    # The days that a late feed still owes are not skipped.
    measured = np.maximum(origins - timeline.delays(origins), timeline.edges[:-1])
    note_skipped_days(model.adaptation, dataset, issued.learned, cutoffs(dataset.at(measured)), "predict")
    if timeline.index[origins].max().timestamp() < model.trained_seconds:
        warn(
            f"The model has learned the load up to {model.trained_until}, beyond this forecast's origin. For "
            "the forecast as it would have been made then, use a model from before."
        )
