"""Stand-ins for known inputs that are missing: the last known weather, drawn towards the usual."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lfnet.data.features.calendar import day_starts
from lfnet.data.features.inputs import Inputs
from lfnet.data.reading.quality.grid import runs
from lfnet.data.roles import role_of

USUAL_DAYS, FEW_STATES = 21, 5
LAST_VALUE_HOURS = 8.0  # over which the last value's anomaly fades to 1/e
CAUTION = 1.2  # on the error: the usual is itself a guess, and the columns err together
KEPT_A_DAY = 0.5  # of the anomaly at the same time on the last day


@dataclass(frozen=True, eq=False)
class Guessed:
    """One series' rows with the guesses in them, and for each guessed column its `errors`: NaN where it is known."""

    frame: pd.DataFrame
    errors: dict[str, np.ndarray]

    def shifted(self, column: str, deviations: float) -> pd.DataFrame:
        shift = deviations * np.nan_to_num(self.errors.get(column, 0.0))
        return self.frame.assign(**{column: self.frame[column] + shift})


def guessed(frame: pd.DataFrame, inputs: Inputs, day: int, first: int) -> Guessed:
    """Fills the gaps in the inputs that are needed ahead, as far as they reach the row `first` or lie after it."""
    frame, errors = frame.copy(), {}
    is_new_day = day_starts(frame.index, pd.Timedelta(days=1) / day)
    for column in inputs.needed_ahead:
        values = frame[column].to_numpy(float)
        filled, error = values.copy(), np.full(len(values), np.nan)
        starts, ends = runs(np.isnan(values))
        for start, end in zip(starts[ends > first], ends[ends > first], strict=True):
            days = np.pad(values[:start], (USUAL_DAYS * day, 0), constant_values=np.nan)[-USUAL_DAYS * day :]
            moments = inputs.moments.get(column, (0.0, 0.0))
            filled[start:end], error[start:end] = _guess(column, days.reshape(-1, day), end - start, moments)
            errors[column] = error
            if held := _rest_of_day(values[:start], is_new_day[:end]):
                filled[start : start + held], error[start : start + held] = values[start - 1], 0
        frame[column] = filled
    return Guessed(frame, errors)


def _rest_of_day(before: np.ndarray, is_new_day: np.ndarray) -> int:
    """For a column with one value a day, such as a holiday, the steps of the gap that still have today's."""
    changes = np.diff(before, prepend=np.nan)[~is_new_day[: len(before)]]
    if not len(changes := changes[~np.isnan(changes)]) or (changes != 0).mean() > 0.01:
        return 0
    return int(np.append(is_new_day[len(before) :], True).argmax())


def _guess(
    column: str, days: np.ndarray, steps: int, moments: tuple[float, float]
) -> tuple[np.ndarray, np.ndarray]:
    """The `steps` after these `days` (days, steps a day), and their standard error."""
    day, known = days.shape[1], np.ma.masked_invalid(days)
    leads, role = np.arange(steps), role_of(column)
    if role == "holiday":
        return np.zeros(steps), np.zeros(steps)
    usual = known.mean(axis=0).filled(moments[0])
    deviation = np.where(known.count(axis=0) > 2, known.std(axis=0, ddof=1).filled(0), moments[1])[
        leads % day
    ]
    if role == "calendar":
        return np.where(np.isnan(days[-7:]), usual, days[-7:]).ravel()[leads % (7 * day)], deviation
    if role == "other" and 0 < len(np.unique(known.compressed())) <= FEW_STATES:  # a plan is never half on
        return np.ma.median(known, axis=0).filled(moments[0])[leads % day], deviation
    anomalies = (known[-1] - usual).filled(0)
    of_last = np.exp(-(leads + 1) * 24 / day / LAST_VALUE_HOURS)
    of_day = (1 - of_last) * KEPT_A_DAY ** (leads // day + 1)
    guess = usual[leads % day] + of_last * anomalies[-1] + of_day * anomalies[leads % day]
    if known.count():  # the sun does not go below zero
        guess = guess.clip(known.min(), known.max())
    return guess, CAUTION * deviation * np.sqrt(1 - (of_last + of_day) ** 2)
