"""The past days that are most like a forecast's: by the kernel's measure, or else by a plain one, from the file."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lfnet.data.as_of import AsOf
from lfnet.data.features.calendar import wall_clock
from lfnet.data.features.inputs import Inputs
from lfnet.ensemble.outlook import Outlook
from lfnet.explain.reference import rows_at
from lfnet.members.kernel import Kernel
from lfnet.members.kernel_days import stored_days
from lfnet.members.tables import Table

SHOWN = 5
MOST_DAYS = 2000  # that the plain measure looks back
WEIGHTS = {"day_before": 1.0, "day_off": 1.5, "temperature": 1.5, "radiation": 0.7, "cloud": 0.7}
TINY = 1e-9


@dataclass(frozen=True, eq=False)
class SimilarDays:
    """Of one series, the nearest first."""

    table: pd.DataFrame
    # A column for each day, at the horizon's times: the measured load, or else the rescaled.
    curves: pd.DataFrame


def similar_days(outlook: Outlook, number: int) -> SimilarDays:
    """For the origin of this `number`."""
    dataset, model, origin = outlook.dataset, outlook.issued.model, outlook.origins[[number]]
    known, inputs, timeline = dataset.at(origin), model.preprocessor.inputs, dataset.timeline
    name, length = known.series[0], timeline.lengths(origin)[0]
    frame = model.preprocessor.completed({name: outlook.frames[name]})[name]
    frame = model.recent.before(model.preprocessor, name, frame)
    past = frame[frame.index < known.times(0)[0]]
    past = inputs.as_it_turned_out(past, known.task) if timeline.ahead else past
    times = known.times(known.horizon[:, :length]).tz_localize(None)
    kernel = next((member for member in model.members.values() if isinstance(member, Kernel)), None)
    # The kernel knows only the scheduled time of day.
    days = stored_days(kernel, known) if kernel and timeline.is_scheduled(origin)[0] else None
    if days is None:
        days = _plain_distances(known, times, past, inputs)
    else:
        days["back"] = (times[0] - pd.Timestamp(0)).days - days["number"]
    nearest = np.lexsort((days["back"], days["distance"]))
    if known.task.horizon >= known.task.week:  # a week that starts on another day does not line up
        nearest = nearest[days["back"][nearest] % 7 == 0]
    nearest = nearest[:SHOWN]
    usual = np.median(days["distance"]) if len(nearest) else 1.0
    rows = _rows_back(past, times, days["back"][nearest], known.task.step)

    def values(column: str | None) -> pd.DataFrame:
        """(steps, days)."""
        found = _at(past[column].to_numpy(float), rows) if column in past else np.full(rows.shape, np.nan)
        return pd.DataFrame(found.T, times)

    load = values("load")
    load.loc[:, 2 * load.count() < length] = np.nan  # a few hours say nothing of a day's mean or peak
    rescaled = pd.DataFrame(days["load"][nearest, :length].T, times) if "load" in days else load * np.nan
    table = {
        "date": times[0].normalize() - pd.to_timedelta(days["back"][nearest], "D"),
        "distance": days["distance"][nearest] / max(usual, TINY),
        "mean_load": load.mean(),
        "peak_load": load.max(),
        "rescaled_peak": rescaled.max(),
        "mean_temperature": values(inputs.temperature).mean(),
    }
    return SimilarDays(pd.DataFrame(table), load.fillna(rescaled.loc[:, load.isna().all()]))


def _plain_distances(known: AsOf, times: pd.DatetimeIndex, past: pd.DataFrame, inputs: Inputs) -> Table:
    """Of the same hours on each day `back` that is over and mostly measured, to the horizon's `times`."""
    task, ahead = known.task, known.horizon[:, : len(times)]
    origin, load = known.times(0).tz_localize(None)[0], past["load"].to_numpy(float)
    back = np.arange((times[-1] - origin).days + 1, min(MOST_DAYS, len(past) // task.day + task.lag) + 1)
    rows = _rows_back(past, times, back, task.step)
    is_measured = (rows[:, 0] >= 0) & (np.isnan(_at(load, rows)).mean(axis=1) <= 0.5)
    back, rows = back[is_measured], rows[is_measured]
    if not len(back):
        return {"back": back, "distance": np.zeros(0)}
    last_day = known.times(np.arange(-task.day, 0)).tz_localize(None)
    off, was_off = times.day_of_week >= 5, past.index.day_of_week >= 5
    if "holiday" in known.input_names():
        off = np.maximum(off, known.input("holiday", ahead))
        was_off = np.maximum(was_off, inputs.holidays(past, wall_clock(past.index, inputs.clock)))
    differences = {
        "day_before": _at(load, _rows_back(past, last_day, back, task.step)) - known.recent_load(task.day),
        "day_off": _at(was_off, rows) - off,
    }
    for name, column in ({"temperature": inputs.temperature} | inputs.sun).items():
        if column is not None:
            then = np.where(past[column].notna(), inputs.scaled(past, column), np.nan)
            differences[name] = _at(then, rows) - known.input(name, ahead)
    squares = np.zeros(len(back))
    for name, apart in differences.items():
        # Each counts against its mean over the days, which also stands in where the file has no values.
        sizes = pd.DataFrame(apart**2).mean(axis=1)
        squares += WEIGHTS[name] ** 2 * (sizes / (sizes.mean() + TINY)).fillna(1).to_numpy()
    return {"back": back, "distance": np.sqrt(squares)}


def _rows_back(
    past: pd.DataFrame, times: pd.DatetimeIndex, back: np.ndarray, step: pd.Timedelta
) -> np.ndarray:
    """(days, steps): the rows of the `times` so many days `back`, −1 where there is none."""
    earlier = pd.DatetimeIndex((times.to_numpy() - back[:, None] * np.timedelta64(1, "D")).ravel())
    is_late = earlier > past.index[-1].tz_localize(None) + step // 2
    return np.where(is_late, -1, rows_at(past.index, earlier, step)).reshape(len(back), len(times))


def _at(values: np.ndarray, rows: np.ndarray) -> np.ndarray:
    return np.where(rows >= 0, values[rows], np.nan)
