"""From a file's latest rows to the origin of the next forecast, and a timeline that reaches over it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lfnet.data import serving_checks as checks
from lfnet.data.features.calendar import day_starts
from lfnet.data.features.categories import unseen_value
from lfnet.data.guessing import Guessed, guessed
from lfnet.data.preprocessor import Preprocessor
from lfnet.data.recent_rows import RecentRows
from lfnet.data.series import Frames
from lfnet.data.splits import moment
from lfnet.data.task import Task
from lfnet.data.timeline import Timeline, horizon_lengths
from lfnet.data.weather.at_origin import weather_at
from lfnet.errors import LfnetError, require_choice, warn

KEPT_DAYS = 70  # beyond the history: enough for the longest memory of a feature or a filled gap
LATEST_DAYS = 14  # after the last load; a later origin is more likely a slip than a late feed


@dataclass(frozen=True)
class Request:
    origin: Any = None
    missing_weather: str = "stop"

    def __post_init__(self) -> None:
        require_choice("missing_weather setting", self.missing_weather, ("stop", "fill"))

    @property
    def fills(self) -> bool:
        return self.missing_weather == "fill"


@dataclass(frozen=True, eq=False)
class Served:
    """The `timeline` is that of the `frames`, with the inputs of the `guesses`. Each series has one origin."""

    timeline: Timeline
    origins: np.ndarray
    frames: Frames
    guesses: dict[str, Guessed]

    def guessed_rows(self) -> dict[str, np.ndarray]:
        """For each input that is guessed in a horizon, a mask (B, width)."""
        timeline = self.timeline
        masks: dict[str, np.ndarray] = {}
        rows = timeline.horizon_rows(self.origins)[0] - timeline.edges[:-1, None]
        for series, guess in enumerate(self.guesses.values()):
            for column, errors in guess.errors.items():
                masks.setdefault(column, np.zeros(rows.shape, bool))[series] = ~np.isnan(errors[rows[series]])
        return {column: mask for column, mask in masks.items() if mask.any()}


def next_origins(
    preprocessor: Preprocessor,
    frames: Frames,
    request: Request,
    correct_days: int = 0,
    recent: RecentRows | None = None,
    since: Mapping[str, int] | None = None,
    context: int = 0,
) -> Served:
    """A series that cannot be forecast is named in a note, and stops nothing unless all are like it.

    For an adapting model, the timeline also holds each series' days `since` an instant, and is led by the model's
    `recent` rows. It reaches a pretrained member's `context` further back, where the data does.
    """
    checks.check_series(preprocessor, frames)
    frames = preprocessor.completed(frames)
    cut: dict[str, pd.DataFrame] = {}
    positions, guesses, failures = [], {}, {}
    for name, frame in frames.items():
        try:
            if request.fills:
                frame = (recent or RecentRows()).with_inputs(preprocessor, name, frame)
            rows, position = _around_origin(
                preprocessor, name, frame, request.origin, correct_days, (since or {}).get(name), context
            )
            longer = recent.before(preprocessor, name, rows) if recent else rows
            longer = _with_day_before(preprocessor, longer, position + len(longer) - len(rows))
            position += len(longer) - len(rows)
            guesses[name] = _with_guesses(preprocessor, name, longer, position, request)
        except LfnetError as error:
            failures[name] = error
        else:
            cut[name] = longer
            positions.append(position)
    if not cut:
        raise next(iter(failures.values()))
    timeline = preprocessor.timeline(cut, {name: guess.frame for name, guess in guesses.items()})
    origins = timeline.edges[:-1] + positions
    checks.note_odd_series(timeline, origins, failures)
    if request.origin is None:
        starts = timeline.index[origins + preprocessor.task.gap]
        checks.note_later_weather(preprocessor, frames, dict(zip(cut, starts, strict=True)))
    checks.note_doubts(timeline, origins)
    return Served(timeline, origins, cut, guesses)


def to_learn(preprocessor: Preprocessor, frames: Frames, recent: RecentRows) -> dict[str, pd.DataFrame]:
    """The `frames` of an update, checked, and with the weather as it stood after each one's last load."""
    checks.check_history(preprocessor, frames := preprocessor.completed(frames))
    inputs, learned = preprocessor.inputs, {}
    for name, frame in frames.items():
        end = int(np.flatnonzero(frame["load"].notna())[-1]) + 1
        if unseen := unseen_value(frame.iloc[:end], inputs.categories):
            warn(f"{unseen} It counts as none of those; to have it learned, train anew.")
        rows = weather_at(frame, end, inputs, preprocessor.task, checks.named(name))
        learned[name] = recent.before(preprocessor, name, rows)
    return learned


def _around_origin(
    preprocessor: Preprocessor,
    name: str,
    frame: pd.DataFrame,
    origin: Any,
    correct_days: int,
    since: int | None,
    context: int,
) -> tuple[pd.DataFrame, int]:
    """The rows that one series' forecast needs, without the load from the origin on, and that origin's row."""
    task, where = preprocessor.task, checks.named(name)
    checks.check_layout(preprocessor, frame, where)
    frame, position = origin_row(task, frame, origin, where)
    kept = max(preprocessor.history, context) + (KEPT_DAYS + correct_days) * task.day
    if since is not None:
        kept += (
            max(0, int(frame.index[max(position, 0)].timestamp()) - since) // task.step_seconds
            + task.lag * task.day
        )
    first = max(0, position - kept) if preprocessor.scale_of(name) else 0
    cut = frame.iloc[first : position + _rows_ahead(task)].copy()
    cut.iloc[position - first :, 0] = np.nan
    # For a day that is asked for, a feed that has just come back is as good as one that is still late.
    weeks = 3 if origin is not None and preprocessor.repairers else 1
    checks.check_load(preprocessor, name, cut["load"].iloc[: position - first], where, weeks)
    cut = weather_at(cut, position - first, preprocessor.inputs, task, where)
    checks.note_gaps(
        preprocessor, cut.iloc[position - first - preprocessor.history : position - first + task.gap], where
    )
    if correct_days and _is_scheduled(task, frame, position):
        _keep_days_to_correct_by(preprocessor, cut, position - first, correct_days, where)
    return cut, position - first


def origin_row(
    task: Task, frame: pd.DataFrame, origin: Any, where: str, notes: bool = True
) -> tuple[pd.DataFrame, int]:
    """The `frame` with blank rows added, since a model without known columns needs none; and the origin's row."""
    if not frame["load"].count():
        raise LfnetError(f"There is no load in {where}. Give its last days.")
    rows = len(frame) + _rows_ahead(task) + (LATEST_DAYS + 2) * task.day
    frame = frame.reindex(pd.date_range(frame.index[0], periods=rows, freq=task.step))
    return frame, _position(task, frame, origin, where, warn if notes else lambda _: None)


def _rows_ahead(task: Task) -> int:
    return task.gap + task.horizon + 2 * task.day


def _is_scheduled(task: Task, frame: pd.DataFrame, position: int) -> bool:
    return task.every == "step" or bool(day_starts(frame.index[[position + task.gap]], task.step)[0])


def _with_day_before(preprocessor: Preprocessor, frame: pd.DataFrame, position: int) -> pd.DataFrame:
    """A forecast from another time of day builds on the last scheduled one, whose week begins before a short file.

    Those first hours take the rows of a week later.
    """
    task = preprocessor.task
    lacking = preprocessor.history + task.day + task.day // 12 - position
    if lacking <= 0 or preprocessor.history < task.week or _is_scheduled(task, frame, position):
        return frame
    index = pd.date_range(end=frame.index[0], periods=lacking + 1, freq=task.step)[:-1]
    return pd.concat([frame.iloc[task.week - lacking : task.week].bfill().set_axis(index), frame])


def _with_guesses(
    preprocessor: Preprocessor, name: str, frame: pd.DataFrame, position: int, request: Request
) -> Guessed:
    """Inputs in the horizon are guessed only on request. Those beyond it serve the next scheduled forecast."""
    task, inputs = preprocessor.task, preprocessor.inputs
    start = position + task.gap
    end = start + int(horizon_lengths(task, frame.index[[start]], preprocessor.by_the_clock)[0])
    believed = inputs.believed(frame, task.step_seconds)
    rows = slice(max(0, position - preprocessor.history), end)
    is_lacking = checks.check_known(
        preprocessor, name, frame.iloc[rows], believed.iloc[rows], start - rows.start, request.fills
    )
    if is_lacking:
        return guessed(believed, inputs, task.day, position - 1)
    if _is_scheduled(task, frame, position):
        return Guessed(frame, {})
    beyond = guessed(believed, inputs, task.day, end).frame.iloc[end:]
    return Guessed(pd.concat([frame.iloc[:end], beyond]), {})


def _keep_days_to_correct_by(
    preprocessor: Preprocessor, cut: pd.DataFrame, position: int, days: int, where: str
) -> None:
    """Blanks the load up to a gap in the older weather: its stand-in's errors would pass for drift."""
    task = preprocessor.task
    wanted = preprocessor.history + days * task.day
    older = slice(max(0, position - wanted), position - preprocessor.history)
    lacking = cut[preprocessor.inputs.needed_ahead].iloc[older].isna().any(axis=1).to_numpy()
    if lacking.sum() > checks.NOTED_MISSING * wanted:
        cut.iloc[: older.start + np.flatnonzero(lacking)[-1] + 1, 0] = np.nan
    if cut["load"].iloc[older.start : position].count() < (1 - checks.NOTED_MISSING) * wanted:
        warn(
            f"The model corrects itself by its errors of the last {days} days, and {where} covers fewer. "
            f"Give {task.span(wanted)} of load and known inputs for its full accuracy."
        )


def _position(task: Task, frame: pd.DataFrame, origin: Any, where: str, note: Callable[[str], None]) -> int:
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
        if not 0 <= position <= unknown + LATEST_DAYS * task.day:
            raise LfnetError(
                f"The origin {origin} is not a step of {where}, whose load runs from {index[0]} to "
                f"{index[unknown - 1]}. Choose one of those times, or one in the {LATEST_DAYS} days after."
            )
    elif task.every == "day" and task.gap:
        starts = np.flatnonzero(day_starts(index, task.step))
        # The latest issue time that the data has reached, unless its horizon has begun already.
        reached = starts[(starts - task.gap <= unknown) & (starts >= unknown)]
        position = int(reached[-1] if len(reached) else starts[starts >= unknown][0]) - task.gap
        if 0 <= position < unknown:
            note(
                f"The model is issued at {index[position]}, so the load in {where} from then on is not used."
            )
    else:
        position = unknown
    if position > unknown:
        note(
            f"The load in {where} ends at {index[unknown]}, {task.span(position - unknown)} early; it is filled up "
            f"to the origin, {index[position]}."
        )
    return position
