"""What a file must hold for a model to forecast from it or to learn it, and the notes on what is odd in it."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from lfnet.data.features.categories import unseen_value
from lfnet.data.features.impossible import patience
from lfnet.data.preprocessor import Preprocessor
from lfnet.data.reading.findings import listing
from lfnet.data.repair import JUMP, STUCK, ZERO
from lfnet.data.roles import is_issue_column
from lfnet.data.series import ONLY, Frames
from lfnet.data.task import duration_text
from lfnet.data.timeline import Timeline
from lfnet.data.versions import has_issues
from lfnet.errors import LfnetError, warn

OTHER_UNIT = 30  # a load this many times larger or smaller than in training
UNSEEN_WEATHER = 4.5  # standard deviations
NOTED_MISSING = 0.02
NOTED_DAYS = 2  # before the last load; an older wrong reading has been named on earlier mornings
DOUBTS = {
    JUMP: "a spike or a dip, far from the expected load",
    STUCK: "stuck at one value",
    ZERO: "zero, in a load that is never near it",
}
GOING_ON = "--missing-weather fill goes on with a guess."


def check_history(preprocessor: Preprocessor, frames: Frames) -> None:
    """That data to update with is of the kind that the model was trained on. One series must be long enough."""
    check_series(preprocessor, frames)
    longest = max(frames, key=lambda name: frames[name]["load"].count())
    for name, frame in frames.items():
        check_layout(preprocessor, frame, named(name))
        load = frame["load"].loc[: frame["load"].last_valid_index()]
        (check_load if name == longest else check_unit)(preprocessor, name, load, named(name))


def named(series: str) -> str:
    return "the data" if series == ONLY else f"series {series!r}"


def check_series(preprocessor: Preprocessor, frames: Frames) -> None:
    if (list(frames) == [ONLY]) and len(preprocessor.scales) > 1:
        warn("The model knows several series and the data names none, so it is forecast as a new one.")
    elif len(frames) > 1 and ONLY in preprocessor.scales:
        raise LfnetError(
            f"The data holds {len(frames)} series, and the model knows one. Pick it with --series."
        )


def check_layout(preprocessor: Preprocessor, frame: pd.DataFrame, where: str) -> None:
    task, inputs = preprocessor.task, preprocessor.inputs
    if len(frame) > 1 and (step := frame.index[1] - frame.index[0]) != task.step:
        cure = f"Add --resample {task.span(1).replace(' ', '')}" if step < task.step else "Give finer data"
        raise LfnetError(
            f"The step of {where} is {duration_text(round(step.total_seconds()))}, but the model's is "
            f"{task.span(1)}. {cure}, or train on this step."
        )
    if absent := [column for column in inputs.needed if column not in frame]:
        given = ", ".join(column for column in frame if not is_issue_column(column))
        raise LfnetError(
            f"The model reads the column {inputs.as_filed(absent[0])!r}, which {where} lacks "
            f"(it has {given}). Add it, or train without it."
        )
    if not frame["load"].notna().any():
        raise LfnetError(
            f"There is no load in {where}. Give at least the last {task.span(preprocessor.history)}."
        )


def check_load(preprocessor: Preprocessor, name: str, load: pd.Series, where: str, weeks: int = 1) -> None:
    """Half of the history's worth of load must lie in so many `weeks` of that length."""
    history, span = preprocessor.history, preprocessor.task.span(preprocessor.history)
    rows = int(load.notna().cummax().sum())
    if rows < history:
        raise LfnetError(
            f"Too few rows: {where} has {rows} of load before the origin, and the model reads the last {history} "
            f"({span}). Give a longer history."
        )
    load = load.loc[: load.last_valid_index()]  # a late feed is no hole
    if 2 * load.iloc[-weeks * history :].count() < history:
        raise LfnetError(
            f"More than half of the last {span} of load is missing in {where}. Fill in what is known"
            + (", or give three weeks and name the day with --origin." if preprocessor.repairers else ".")
        )
    check_unit(preprocessor, name, load, where)


def check_unit(preprocessor: Preprocessor, name: str, load: pd.Series, where: str) -> None:
    if scale := preprocessor.scale_of(name):
        recent = load.iloc[-preprocessor.history :]
        recent = recent.abs().clip(
            upper=recent.abs().quantile(0.9, interpolation="higher") or None
        )  # no spike
        factor = np.sqrt((recent**2).mean()) / np.hypot(scale.mean, scale.std)
        if factor > OTHER_UNIT or 0 < factor < 1 / OTHER_UNIT:
            raise LfnetError(
                f"The load in {where} is about {factor:.3g} times the size that the model was trained on (mean "
                f"{scale.mean:.6g}). Convert it to the same unit, or check that it is the same series."
            )


def check_known(
    preprocessor: Preprocessor,
    name: str,
    given: pd.DataFrame,
    believed: pd.DataFrame,
    start: int,
    fills: bool,
) -> bool:
    """Whether an input lacks in the horizon, which is the rows from `start` on. Unless it `fills`, that is an error."""
    inputs, times = preprocessor.inputs, given.index[start:]
    of_series, lacking = "" if name == ONLY else f" of series {name!r}", []
    if (unseen := unseen_value(given.iloc[start:], inputs.categories)) and not fills:
        raise LfnetError(f"{unseen} Correct it, or train on data that has it. Or {GOING_ON}")
    if unseen := unseen or unseen_value(given, inputs.categories):
        warn(f"{unseen} It counts as none of those.")
    for column in inputs.needed_ahead:
        missing = given[column].isna().to_numpy()
        wrong = believed[column].isna().to_numpy() & ~missing
        is_lost = wrong[start:].sum() > patience(preprocessor.task.step_seconds)
        if missing[start:].any() and not fills:
            headings = ", ".join(dict.fromkeys(map(inputs.as_filed, inputs.needed_ahead)))
            cure = f"Add rows with the load left blank and {headings} filled in,"
            if has_issues(given, column):
                origin = given.index[start - preprocessor.task.gap]
                cure = f"Only issues up to the origin, {origin:%Y-%m-%d %H:%M}, count. Add one that runs"
            raise LfnetError(
                f"The known input {inputs.as_filed(column)!r}{of_series} is missing at "
                f"{times[missing[start:]][0]:%Y-%m-%d %H:%M}. {cure} from {times[0]:%Y-%m-%d %H:%M} to "
                f"{times[-1]:%Y-%m-%d %H:%M}. Or {GOING_ON}"
            )
        if wrong.any():
            row = start + wrong[start:].argmax() if wrong[start:].any() else wrong.argmax()
            more = f", and so are {wrong.sum() - 1} more values" if wrong.sum() > 1 else ""
            found = (
                f"{column!r}{of_series} reads {given[column].iloc[row]:g} at {given.index[row]:%Y-%m-%d %H:%M}, "
                f"which is impossible{more}."
            )
            if is_lost and not fills:
                raise LfnetError(f"{found} Check its unit, or correct them. Or {GOING_ON}")
            warn(f"{found} {'A guess' if is_lost else 'The value before'} stands in.")
        if is_lost or missing[start:].any():
            lacking.append(column)
    if lacking:
        gaps = times[believed[lacking].iloc[start:].isna().any(axis=1)]
        warn(
            f"Guessed weather: {len(gaps)} of the horizon's {len(times)} steps lack {listing(lacking)}{of_series}, "
            f"the first at {gaps[0]:%Y-%m-%d %H:%M}. The last known values, drawn towards the usual, stand in, and "
            "the bands allow for their error."
        )
    if inputs.temperature is not None:
        mean, std = inputs.moments[inputs.temperature]
        ahead = believed.get(inputs.temperature, pd.Series([np.nan])).iloc[start:].mean()
        if abs(ahead - mean) > UNSEEN_WEATHER * std:
            warn(
                f"{inputs.temperature!r}{of_series} averages {ahead:.4g} over the horizon, far from training's "
                f"{mean:.4g} ± {std:.2g}. Check its unit."
            )
    return bool(lacking)


def note_later_weather(
    preprocessor: Preprocessor, frames: Frames, starts: Mapping[str, pd.Timestamp]
) -> None:
    """A late feed moves the horizons' `starts` into the past, which only the weather beside them shows."""
    task, inputs, behind = preprocessor.task, preprocessor.inputs, {}
    weather = [column for column in inputs.needed_ahead if column not in inputs.holiday_columns]
    for name, start in starts.items() if weather else ():
        frame = frames[name].iloc[frames[name].index.searchsorted(start) + task.horizon :]
        later = frame.reindex(columns=weather).dropna().index
        # A day can have 23 hours. A forecast that is not over yet merely has a long weather forecast beside it.
        if len(later) >= task.day - task.day // 24 and later[0] < pd.Timestamp.now(start.tz):
            behind[name] = start, later[-1]
    if behind:
        start, last = min(behind.values())
        day = (last + task.step).tz_localize(
            None
        ) - task.horizon * task.step  # the last that the weather covers
        warn(
            f"The forecast{whose(list(behind))} starts at {start}, in the past of the file's weather, which runs to "
            f"{last}. If the load is late, name the day to forecast, as in --origin {day:%Y-%m-%d}."
        )


def whose(series: list[str]) -> str:
    return "" if series == [ONLY] else f" for {listing(series, 5)}"


def noted_doubts(timeline: Timeline, origin: int) -> np.ndarray:
    """The rows of the last days whose readings are still doubted at the origin."""
    first = timeline.edges[timeline.series[origin]]
    last = first + np.flatnonzero(~np.isnan(timeline.measured[first:origin])).max(initial=0)
    rows = np.arange(max(first, last - NOTED_DAYS * timeline.task.day), origin)
    return rows[~timeline.is_believed(rows, origin)]


def note_doubts(timeline: Timeline, origins: np.ndarray) -> None:
    for name, origin in zip(timeline.names, origins, strict=True):
        rows = noted_doubts(timeline, origin)
        for kind, reason in DOUBTS.items():
            if len(doubted := rows[timeline.doubts[rows] == kind]):
                row, count = doubted[-1], len(doubted)
                since = (
                    f"{count} readings since {timeline.index[doubted[0]]:%Y-%m-%d %H:%M} are"
                    if count > 1
                    else ""
                )
                warn(
                    f"In {named(name)}, {since or 'a reading is'} suspect ({reason}): {timeline.measured[row]:.6g} "
                    f"at {timeline.index[row]:%Y-%m-%d %H:%M}. The forecast takes the expected "
                    f"{timeline.load[row] + timeline.bridge[row]:.6g} in its place."
                )


def note_gaps(preprocessor: Preprocessor, rows: pd.DataFrame, where: str) -> None:
    """`rows` are the history and the task's gap."""
    inputs = preprocessor.inputs
    for column in ("load", *inputs.needed):
        values = rows[column] if column in inputs.needed_ahead else rows[column].iloc[: preprocessor.history]
        if column == "load":  # a late feed has a note of its own
            values = values.loc[: values.last_valid_index()] if values.count() else values.iloc[:0]
        if (missing := values.isna()).mean() > NOTED_MISSING:
            warn(
                f"{missing.sum()} recent values of {column!r} are missing in {where}, the first at "
                f"{missing.idxmax():%Y-%m-%d %H:%M}. They are filled from the past, which makes the forecast worse."
            )


def note_odd_series(timeline: Timeline, origins: np.ndarray, failures: dict[str, LfnetError]) -> None:
    for name, error in failures.items():
        warn(f"No forecast for series {name!r}. {error}")
    times = timeline.index[origins]
    if earlier := [name for name, time in zip(timeline.names, times, strict=True) if time < times.max()]:
        warn(f"The load of {listing(earlier)} ends before {times.max()}, so its forecast starts earlier.")
