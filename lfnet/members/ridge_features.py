"""The ridge's regressors. One penalty serves them all, so each block's scale says how much is expected of it."""

import numpy as np

from lfnet.data.task import Task
from lfnet.data.timeline import Timeline
from lfnet.data.windows import WindowScaler, column_means, trailing

MOST_LAGS = 672
NEAR = 3  # steps
HINGES = (-1.5, -0.75, 0.0, 0.75, 1.5)  # standardised temperatures at which heating or cooling may set in
CALENDAR, HOLIDAY, POWERS, WEATHER, DAY_TYPE = 2.0, 2.5, 0.3, 0.4, 0.5


def ridge_features(timeline: Timeline, origins: np.ndarray, level: WindowScaler) -> np.ndarray:
    """(B, P)."""
    task, columns = timeline.task, timeline.columns
    lags = level.logarithm(trailing(timeline.load, origins, max(task.week, min(task.window, 42))))
    ahead = timeline.horizon_rows(origins)[0][:, : task.horizon]
    behind = origins[:, None] + np.arange(-task.day, task.gap)
    days = -(-task.horizon // task.day)
    parts = [
        level.anomaly,
        CALENDAR * timeline.features[ahead[:, 0]][:, columns["calendar"]],
        *_day_types(timeline, ahead, lags, days),
    ]
    if task.every == "step":
        parts.append(_time_of_day(timeline, ahead[:, 0]))
    if (temperature := timeline.feature("temperature")) is not None:
        fine, coarse = (
            np.hstack(
                [
                    column_means(temperature[behind], count),
                    column_means(temperature[ahead], count * min(days + 1, 5)),
                ]
            )
            for count in (12, 6)
        )
        parts += [POWERS * fine, POWERS * fine**2 / 2, POWERS * fine**3 / 6]
        parts += [np.logaddexp(0, 4 * (coarse - hinge)) / 8 for hinge in HINGES]
    for column in columns["weather"]:
        values = timeline.features[:, column]
        parts += [WEATHER * column_means(values[behind], 2), WEATHER * column_means(values[ahead], 4 * days)]
    for column in columns["past"]:
        parts.append(WEATHER * column_means(trailing(timeline.features[:, column], origins, task.day), 2))
    reach = _reach(task)
    if reach == 1:
        return np.hstack([_weighted_lags(lags, task.day), *parts], dtype=float)
    # Within hours the load's own changes say nearly all, and a month holds too few days to learn the rest from.
    others = reach * np.hstack(parts, dtype=float)
    return np.hstack(
        [_changes(lags[:, -task.week :], task.day), 0.05 * _weighted_lags(lags, task.day), others]
    )


def ridge_start(timeline: Timeline, origins: np.ndarray, level: WindowScaler) -> np.ndarray:
    """(B, 1): what the regression adds to, and so what its penalty draws a forecast towards."""
    last = level.logarithm(timeline.load[origins - 1, None])
    return last if _reach(timeline.task) < 1 else np.zeros_like(last)


def _reach(task: Task) -> float:
    """How far ahead forecasts from any time of day look, in days, up to 1."""
    return min(1.0, (task.gap + task.horizon) / task.day) if task.every == "step" else 1.0


def _changes(lags: np.ndarray, day: int) -> np.ndarray:
    """From step to step: the latest, and those around this time on each earlier day."""
    age = np.arange(1, lags.shape[1])[::-1]
    same_time = np.minimum(age % day, -age % day) <= NEAR
    weights = np.select(
        [(age <= NEAR) | (age >= lags.shape[1] - NEAR), same_time, age <= 48], [1, 0.5, 0.08], 0
    )
    return (np.diff(lags, axis=1) * weights)[:, weights > 0]


def _weighted_lags(lags: np.ndarray, day: int) -> np.ndarray:
    """The last hours count most, and the last day more than the week."""
    age = np.arange(lags.shape[1])[::-1] / day
    weighted = lags * np.sqrt(24 / max(day, 24)) * (0.3 + 0.7 * np.exp(-age) + 2 * np.exp(-12 * age))
    if lags.shape[1] > MOST_LAGS:
        merged = np.sqrt(lags.shape[1] / MOST_LAGS) * column_means(weighted, MOST_LAGS)
        return np.hstack([merged, weighted[:, -day // 12 :]])
    return weighted


def _day_types(timeline: Timeline, ahead: np.ndarray, lags: np.ndarray, days: int) -> list[np.ndarray]:
    """Holidays, and slopes of their own for the first day off, a further one, and the first day of work."""
    task = timeline.task
    weekday = timeline.features[ahead[:, 0]][:, timeline.columns["calendar"][:7]].argmax(
        axis=1, keepdims=True
    )
    off, was_off, parts = weekday >= 5, np.isin(weekday, (6, 0)), []
    if (holiday := timeline.feature("holiday")) is not None:
        now, day_back, two_back, week_back = (
            column_means(holiday[ahead - lag * task.day], days) for lag in (0, 1, 2, 7)
        )
        first, before = now[:, :1], day_back[:, :1]
        bridges = [first * off, before * was_off, first * before, before * (weekday == 4)]
        parts = [HOLIDAY * np.hstack([now, day_back, two_back, week_back, *bridges])]
        off, was_off = off | (first > 0.5), was_off | (before > 0.5)
    week = lags[:, -task.week :].reshape(len(lags), 7, task.day)
    summary = [column_means(week[:, -1], 6), column_means(week[:, 0], 6), column_means(week[:, -2], 3)]
    if (temperature := timeline.feature("temperature")) is not None:
        summary += [column_means(temperature[ahead], 2), column_means(temperature[ahead] ** 2, 2) / 2]
    slopes = DAY_TYPE * np.hstack(summary)
    return [*parts, slopes * (off & ~was_off), slopes * (off & was_off), slopes * (was_off & ~off)]


def _time_of_day(timeline: Timeline, rows: np.ndarray) -> np.ndarray:
    times, slots = timeline.index[rows], min(timeline.task.day, 96)
    return np.eye(slots)[(times.hour * 60 + times.minute) * slots // 1440]
