"""From a file's latest rows to the origin of the next forecast, with a check of all that the model needs."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from lfnet.data.features.calendar import day_starts
from lfnet.data.preprocessor import Preprocessor
from lfnet.data.reading.findings import listing
from lfnet.data.recent_rows import RecentRows
from lfnet.data.series import ONLY, Frames
from lfnet.data.splits import moment
from lfnet.data.task import Task, duration_text
from lfnet.data.timeline import Timeline
from lfnet.errors import LfnetError, warn

OTHER_UNIT = 30  # a load this many times larger or smaller than in training
UNSEEN_WEATHER = 4.5  # standard deviations
NOTED_MISSING = 0.02
KEPT_DAYS = 70  # beyond the history: enough for the longest memory of a feature or a filled gap


def next_origins(
    preprocessor: Preprocessor,
    frames: Frames,
    origin: Any = None,
    correct_days: int = 0,
    recent: RecentRows | None = None,
    since: Mapping[str, int] | None = None,
) -> tuple[Timeline, np.ndarray]:
    """A timeline that reaches over each series' next horizon, and the origins in it.

    A series that cannot be forecast is named in a note, and stops nothing unless all are like it. For an adapting
    model, the timeline also holds each series' days `since` an instant, and is led by the model's `recent` rows.
    """
    _check_series(preprocessor, frames)
    cut: dict[str, tuple[pd.DataFrame, int]] = {}
    failures: dict[str, LfnetError] = {}
    for name, frame in frames.items():
        try:
            rows, position = _around_origin(
                preprocessor, name, frame, origin, correct_days, (since or {}).get(name)
            )
            longer = recent.before(preprocessor, name, rows) if recent else rows
            cut[name] = longer, position + len(longer) - len(rows)
        except LfnetError as error:
            failures[name] = error
    while cut:
        timeline = preprocessor.timeline({name: frame for name, (frame, _) in cut.items()})
        origins = timeline.edges[:-1] + [position for _, position in cut.values()]
        horizons = timeline.horizon_rows(origins)[0] - timeline.edges[:-1, None]
        for name, rows in zip(timeline.names, horizons, strict=True):
            try:
                _check_known(preprocessor, cut[name][0].iloc[rows[0] : rows[-1] + 1], name)
            except LfnetError as error:
                failures[name] = error
                del cut[name]
        if len(cut) == len(origins):
            _note_odd_series(timeline, origins, failures)
            return timeline, origins
    raise next(iter(failures.values()))


def _around_origin(
    preprocessor: Preprocessor,
    name: str,
    frame: pd.DataFrame,
    origin: Any,
    correct_days: int,
    since: int | None,
) -> tuple[pd.DataFrame, int]:
    """The rows that one series' forecast needs, without the load from the origin on, and that origin's row."""
    task, where = preprocessor.task, _where(name)
    _check_layout(preprocessor, frame, where)
    frame = _extended(preprocessor, frame)
    position = _position(task, frame, origin, where)
    kept = preprocessor.history + (KEPT_DAYS + correct_days) * task.day
    if since is not None:
        kept += (
            max(0, int(frame.index[max(position, 0)].timestamp()) - since) // task.step_seconds
            + task.lag * task.day
        )
    first = max(0, position - kept) if preprocessor.scale_of(name) else 0
    cut = frame.iloc[first:].copy()
    cut.iloc[position - first :, 0] = np.nan
    _check_load(preprocessor, name, cut["load"].iloc[: position - first], where)
    _note_gaps(
        preprocessor, cut.iloc[position - first - preprocessor.history : position - first + task.gap], where
    )
    if correct_days and day_starts(frame.index[[position + task.gap]], task.step)[0]:
        _keep_days_to_correct_by(preprocessor, cut, position - first, correct_days, where)
    return cut, position - first


def _keep_days_to_correct_by(
    preprocessor: Preprocessor, cut: pd.DataFrame, position: int, days: int, where: str
) -> None:
    """Blanks the load up to a gap in the older weather: its stand-in's errors would pass for drift."""
    task = preprocessor.task
    wanted = preprocessor.history + days * task.day
    older = slice(max(0, position - wanted), position - preprocessor.history)
    lacking = cut[preprocessor.inputs.needed_ahead].iloc[older].isna().any(axis=1).to_numpy()
    if lacking.sum() > NOTED_MISSING * wanted:
        cut.iloc[: older.start + np.flatnonzero(lacking)[-1] + 1, 0] = np.nan
    if cut["load"].iloc[older.start : position].count() < (1 - NOTED_MISSING) * wanted:
        warn(
            f"The model corrects itself by its errors of the last {days} days, and {where} covers fewer. "
            f"Give {task.span(wanted)} of load and known inputs for its full accuracy."
        )


def _note_gaps(preprocessor: Preprocessor, rows: pd.DataFrame, where: str) -> None:
    """`rows` are the history and the task's gap."""
    inputs = preprocessor.inputs
    for column in ("load", *inputs.needed):
        values = rows[column] if column in inputs.needed_ahead else rows[column].iloc[: preprocessor.history]
        if (missing := values.isna()).mean() > NOTED_MISSING:
            warn(
                f"{missing.sum()} recent values of {column!r} are missing in {where}, the first at "
                f"{missing.idxmax():%Y-%m-%d %H:%M}. They are filled from the past, which makes the forecast worse."
            )


def _note_odd_series(timeline: Timeline, origins: np.ndarray, failures: dict[str, LfnetError]) -> None:
    for name, error in failures.items():
        warn(f"No forecast for series {name!r}. {error}")
    times = timeline.index[origins]
    if earlier := [name for name, time in zip(timeline.names, times, strict=True) if time < times.max()]:
        warn(f"The load of {listing(earlier)} ends before {times.max()}, so its forecast starts earlier.")


def check_history(preprocessor: Preprocessor, frames: Frames) -> None:
    """That data to update with is of the kind that the model was trained on. One series must be long enough."""
    _check_series(preprocessor, frames)
    longest = max(frames, key=lambda name: frames[name]["load"].count())
    for name, frame in frames.items():
        _check_layout(preprocessor, frame, _where(name))
        load = frame["load"].loc[: frame["load"].last_valid_index()]
        (_check_load if name == longest else _check_unit)(preprocessor, name, load, _where(name))


def _where(series: str) -> str:
    return "the data" if series == ONLY else f"series {series!r}"


def _check_series(preprocessor: Preprocessor, frames: Frames) -> None:
    if (list(frames) == [ONLY]) and len(preprocessor.scales) > 1:
        warn("The model knows several series and the data names none, so it is forecast as a new one.")
    elif len(frames) > 1 and ONLY in preprocessor.scales:
        raise LfnetError(
            f"The data holds {len(frames)} series, and the model knows one. Pick it with --series."
        )


def _check_layout(preprocessor: Preprocessor, frame: pd.DataFrame, where: str) -> None:
    task, inputs = preprocessor.task, preprocessor.inputs
    if len(frame) > 1 and (step := frame.index[1] - frame.index[0]) != task.step:
        cure = f"Add --resample {task.span(1).replace(' ', '')}" if step < task.step else "Give finer data"
        raise LfnetError(
            f"The step of {where} is {duration_text(round(step.total_seconds()))}, but the model's is "
            f"{task.span(1)}. {cure}, or train on this step."
        )
    if absent := [column for column in inputs.needed if column not in frame]:
        raise LfnetError(
            f"The model reads the column {absent[0]!r}, which {where} lacks (it has {', '.join(frame.columns)}). "
            "Add it, or train without it."
        )
    if not frame["load"].notna().any():
        raise LfnetError(
            f"There is no load in {where}. Give at least the last {task.span(preprocessor.history)}."
        )


def _extended(preprocessor: Preprocessor, frame: pd.DataFrame) -> pd.DataFrame:
    """With empty rows to beyond any horizon: a model without known columns needs no future rows in the file."""
    task = preprocessor.task
    rows = len(frame) + task.gap + task.horizon + 3 * task.day
    return frame.reindex(pd.date_range(frame.index[0], periods=rows, freq=task.step))


def _position(task: Task, frame: pd.DataFrame, origin: Any, where: str) -> int:
    index = frame.index
    unknown = int(np.flatnonzero(frame["load"].notna())[-1]) + 1
    if origin is not None:
        position = int(index.get_indexer([moment("origin", origin, index)])[0])
        starts = day_starts(index, task.step)
        if (
            task.every == "day"
            and position >= 0
            and starts[position]
            and not starts[position + task.gap :][:1].all()
        ):
            position -= task.gap  # a bare date is the day to forecast
        if not 0 <= position <= unknown + task.day:
            raise LfnetError(
                f"The origin {origin} is not a step of {where}, whose load runs from {index[0]} to "
                f"{index[unknown - 1]}. Choose one of those times, or one in the day after."
            )
    elif task.every == "day" and task.gap:
        starts = np.flatnonzero(day_starts(index, task.step))
        # The latest issue time that the data has reached, unless its horizon has begun already.
        reached = starts[(starts - task.gap <= unknown) & (starts >= unknown)]
        position = int(reached[-1] if len(reached) else starts[starts >= unknown][0]) - task.gap
        if 0 <= position < unknown:
            warn(
                f"The model is issued at {index[position]}, so the load in {where} from then on is not used."
            )
    else:
        position = unknown
    if position > unknown:
        warn(
            f"The load in {where} ends at {index[unknown]}; it is filled up to the origin, {index[position]}."
        )
    if task.every == "day" and position >= 0 and not day_starts(index[[position + task.gap]], task.step)[0]:
        warn(
            f"The forecast for {where} starts at {index[position + task.gap]}, not at midnight, so it cannot "
            "use the blend that was backtested. Name a day as the origin to get the usual one."
        )
    return position


def _check_load(preprocessor: Preprocessor, name: str, load: pd.Series, where: str) -> None:
    history, span = preprocessor.history, preprocessor.task.span(preprocessor.history)
    rows = int(load.notna().cummax().sum())
    if rows < history:
        raise LfnetError(
            f"Too few rows: {where} has {rows} of load before the origin, and the model reads the last {history} "
            f"({span}). Give a longer history."
        )
    recent = load.iloc[-history:]
    if 2 * recent.count() < history:
        raise LfnetError(
            f"More than half of the last {span} of load is missing in {where}. Fill in what is known."
        )
    _check_unit(preprocessor, name, load, where)


def _check_unit(preprocessor: Preprocessor, name: str, load: pd.Series, where: str) -> None:
    if scale := preprocessor.scale_of(name):
        recent = load.iloc[-preprocessor.history :]
        factor = np.sqrt((recent**2).mean()) / np.hypot(scale.mean, scale.std)
        if factor > OTHER_UNIT or 0 < factor < 1 / OTHER_UNIT:
            raise LfnetError(
                f"The load in {where} is about {factor:.3g} times the size that the model was trained on (mean "
                f"{scale.mean:.6g}). Convert it to the same unit, or check that it is the same series."
            )


def _check_known(preprocessor: Preprocessor, horizon: pd.DataFrame, name: str) -> None:
    inputs = preprocessor.inputs
    of_series = "" if name == ONLY else f" of series {name!r}"
    for column in inputs.needed_ahead:
        if (missing := horizon[column].isna()).any():
            raise LfnetError(
                f"The known input {column!r}{of_series} is missing at {missing.idxmax():%Y-%m-%d %H:%M}. Add rows "
                f"with the load left blank and {', '.join(inputs.needed_ahead)} filled in, from "
                f"{horizon.index[0]:%Y-%m-%d %H:%M} to {horizon.index[-1]:%Y-%m-%d %H:%M}."
            )
    if inputs.temperature is not None:
        mean, std = inputs.moments[inputs.temperature]
        if abs((ahead := horizon[inputs.temperature].mean()) - mean) > UNSEEN_WEATHER * std:
            warn(
                f"{inputs.temperature!r}{of_series} averages {ahead:.4g} over the horizon, far from training's "
                f"{mean:.4g} ± {std:.2g}. Check its unit."
            )
