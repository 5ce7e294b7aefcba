"""Columns that announce a standstill, and the steps at which they do."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from lfnet.data.roles import role_of, says

_WIND_DOWN_SECONDS = 3 * 3600  # the load may take so long to follow its plan
_MOST_STATES = 5  # a column with more values is an amount, which announces a standstill only by being 0
_PLAN = r"\b(plan(s|ned)?|schedul\w*|shifts?|fahrplan|schicht\w*)\b|计划|計画"
# Such a flag goes with zeros because the meter is dead.
_OF_THE_METER = (
    r"quality|valid|error|fault|alarm|estimat|imput|missing|suspect|meter|sensor|signal|telemetry|scada"
    r"|\b(data|comms?|ok|bad|qc)\b|^(status|flag)$"
)


def announced(
    name: str, column: np.ndarray, load: np.ndarray, step: float, known: Collection[str], on_trial: bool
) -> np.ndarray:
    """The steps at which the column has a value under which the load has so far run at most half as often.

    A value that has no past yet counts too, so that the first shutdown is load. A calendar that is `on_trial`
    gets no such credit: a longer file has shown that it explains nothing.
    """
    role = role_of(name)
    is_calendar = role in ("holiday", "calendar")
    is_plan = is_calendar or name in known or says(_PLAN, name)
    if role in ("temperature", "weather") or (not is_plan and says(_OF_THE_METER, name)):
        return np.zeros(len(load), bool)
    column = np.nan_to_num(column) if role == "holiday" else column  # some calendars leave other days blank
    is_given = np.isfinite(column)
    if is_plan:
        states = np.cumsum(is_given & ~pd.Series(column).duplicated().to_numpy())
        speaks = is_given & ((states <= _MOST_STATES) | (column == 0))
    else:
        # The reader may not have been told what is known, and a switch is a plan by its looks.
        speaks = is_given & np.logical_and.accumulate(~is_given | (column == 0) | (column == 1))
    # A blank may have been a zero. Counting it as one gives the same verdicts on a frame read twice.
    is_busy, wind_down = np.abs(load) > 0, _WIND_DOWN_SECONDS // step
    rest = np.cumsum(is_busy)  # the same number throughout a standstill
    steps, other_steps = _counted_before(is_given, column, rest, ~is_busy)
    busy, other_busy = _counted_before(is_given & is_busy, column, rest, ~is_busy)
    is_proven = (steps > 0) & (2 * busy * other_steps <= other_busy * steps)
    is_new = busy <= wind_down
    if is_calendar:  # which comes round whether the meter works or not
        rows = pd.Series(np.arange(len(load)))
        first_zero = rows.where(load == 0).groupby(rest).transform("min")
        began = rows.where(np.diff(column, prepend=np.nan) != 0).ffill()
        is_new &= (began <= first_zero + wind_down).to_numpy() & (not on_trial)
    return speaks & (other_busy > 0) & (is_proven | is_new)


def _counted_before(
    counts: np.ndarray, column: np.ndarray, rest: np.ndarray, is_idle: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """How many steps that count had each step's value, and how many another. No standstill vouches for itself."""
    every, resting = pd.Series(counts, dtype=int), pd.Series(counts & is_idle, dtype=int)
    same = every.groupby(column).cumsum() - resting.groupby([rest, column]).cumsum()
    return same.to_numpy(), (every.cumsum() - resting.groupby(rest).cumsum() - same).to_numpy()
