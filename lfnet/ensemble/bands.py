"""How large an error to expect at each step: more at long leads, in odd weather, on holidays, in disagreement."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from lfnet.data.timeline import Timeline
from lfnet.data.windows import WindowScaler, actual_load, same_time_rows, trailing
from lfnet.scoring.intervals import fit_spread

LEAD_KNOTS = 8
FLOOR = 0.03  # of a unit of scaled load, under each logarithm
# A strong penalty shares the weight among related features, which generalises better than picking among
# them; the stretch then gives back the contrast that it took.
PRIOR_DAYS, MOST_PENALTY, STRETCH = 1000, 2.0, 1.25
FARTHEST = 5.0  # standard deviations of a feature
CHUNK = 2048


@dataclass(frozen=True)
class Spread:
    """A log-linear model of the absolute error, on standardised features."""

    mean: np.ndarray
    std: np.ndarray
    coefficients: np.ndarray

    @classmethod
    def fit(cls, timeline: Timeline, origins: np.ndarray, forecast: np.ndarray, doubt: np.ndarray) -> Self:
        """`doubt` (B, width) is the difference between the network's forecast and the ridge's."""
        errors = (actual_load(timeline, origins) - forecast) / WindowScaler.at(timeline, origins).unit
        measured = ~np.isnan(errors)
        features = _features(timeline, origins, forecast, doubt)[measured]
        mean, std = features.mean(axis=0), features.std(axis=0)
        std = np.where(std > 1e-6, std, np.inf)
        days = len(np.unique(origins // timeline.task.day))
        standard = ((features - mean) / std).clip(-FARTHEST, FARTHEST)
        coefficients = fit_spread(standard, errors[measured], min(PRIOR_DAYS / days, MOST_PENALTY))
        return cls(mean, std, np.append(STRETCH * coefficients[:-1], coefficients[-1]))

    def at(
        self, timeline: Timeline, origins: np.ndarray, forecast: np.ndarray, doubt: np.ndarray
    ) -> np.ndarray:
        """(B, width), in the load's unit. Where `doubt` is NaN it counts as usual."""
        logs = []
        for first in range(0, len(origins), CHUNK):
            chunk = slice(first, first + CHUNK)
            features = _features(timeline, origins[chunk], forecast[chunk], doubt[chunk])
            standard = np.nan_to_num((features - self.mean) / self.std).clip(-FARTHEST, FARTHEST)
            logs.append((standard * self.coefficients[:-1]).sum(axis=2) + self.coefficients[-1])
        return WindowScaler.at(timeline, origins).unit * np.exp(np.concatenate(logs))


def _features(timeline: Timeline, origins: np.ndarray, forecast: np.ndarray, doubt: np.ndarray) -> np.ndarray:
    """(B, width, P)."""
    task, level = timeline.task, WindowScaler.at(timeline, origins)
    rows, _ = timeline.horizon_rows(origins)
    steps = rows - rows[:, :1]
    day_back, week_back = same_time_rows(task, rows)
    # Beyond a short day's end there is no forecast, so its last one stands in.
    forecast, doubt = (np.take_along_axis(values, steps, axis=1) for values in (forecast, doubt))
    week = trailing(timeline.load, origins, task.week)

    def size(values: np.ndarray) -> np.ndarray:
        return np.log(np.abs(values) / level.unit + FLOOR)

    def mean(values: np.ndarray) -> np.ndarray:
        return np.abs(values[:, : task.horizon]).mean(axis=1, keepdims=True)

    lead = np.sqrt(np.minimum(steps, task.horizon - 1) / max(task.horizon - 1, 1)) * (LEAD_KNOTS - 1)
    changes = (doubt, forecast - timeline.load[day_back], forecast - timeline.load[week_back])
    columns = [
        *(np.maximum(0, 1 - np.abs(lead - knot)) for knot in range(LEAD_KNOTS)),
        *(size(change) for change in changes),
        *(size(mean(change)) for change in changes),
        size(np.diff(forecast, axis=1, prepend=week[:, -1:])),
        size(np.abs(week[:, -task.day :] - week[:, -2 * task.day : -task.day]).mean(axis=1, keepdims=True)),
        size(np.abs(np.diff(week[:, -max(task.day, 7) :], n=2)).mean(axis=1, keepdims=True)),
        size(
            week.reshape(len(week), 7, -1).std(axis=1)[
                np.arange(len(week))[:, None], (task.gap + steps) % task.day
            ]
        ),
        level.scale(forecast),
        level.anomaly,
    ]
    for driver in (timeline.features[:, column] for column in timeline.columns["drivers"]):
        columns += [driver[rows], driver[day_back], np.abs(driver[rows] - driver[day_back])]
    calendar = timeline.features[rows][:, :, timeline.columns["calendar"]]
    return np.concatenate([np.stack(np.broadcast_arrays(*columns), axis=2), calendar], axis=2)
