"""Chronological splits into training, validation and test spans."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from lfnet.data.task import Task
from lfnet.errors import LfnetError

DEFAULT_SPLIT = (0.7, 0.1, 0.2)
LONGEST_VALIDATION = pd.Timedelta(days=365)
TRAINING_ORIGINS = 4
NO_TEST_SPAN = "data.split leaves no test span to score. To use all data for service, set refit.final=true."
UNTRAINED = "A few days are enough for lfnet predict chronos FILE, which needs no training."


@dataclass(frozen=True)
class Split:
    """Where the spans begin, and the first instant after the last load. `test == end`: no test span."""

    start: pd.Timestamp
    validation: pd.Timestamp
    test: pd.Timestamp
    end: pd.Timestamp

    def spans(self) -> list[tuple[str, pd.Timestamp, pd.Timestamp]]:
        """The name of each, its start, and the first instant after it."""
        return [
            ("training", self.start, self.validation),
            ("validation", self.validation, self.test),
            ("test", self.test, self.end),
        ]


def moment(name: str, value: Any, index: pd.DatetimeIndex) -> pd.Timestamp:
    """A date from the config, on the data's clock. Year first, so that no date can be misread."""
    text = str(value).strip()
    try:
        if not re.match(r"\d{4}(-\d|/\d|\d{4}$|$)", text):
            raise ValueError(text)
        time = pd.Timestamp(text)
    except ValueError:
        raise LfnetError(
            f"{name}={value} is not a date. Write it as 2010-01-31 or 2010-01-31T12:00."
        ) from None
    if time.tz is None:
        return time.tz_localize(index.tz, ambiguous=True, nonexistent="shift_forward")
    return time.tz_convert(index.tz) if index.tz else time.tz_localize(None)


def is_within(index: pd.DatetimeIndex, start: Any, end: Any, *, names: tuple[str, str]) -> np.ndarray:
    """An end without a time of day includes that whole day, month or year."""
    keep = np.ones(len(index), bool)
    if start is not None:
        keep &= index >= moment(names[0], start, index)
    if end is not None:
        last = moment(names[1], end, index)
        if re.fullmatch(r"[\d/-]+", str(end).strip()):
            period = pd.Period(str(end))  # pandas 2 has no `end_time` for a far one, such as 9999-12-31
            keep &= index.tz_localize(None).to_period(period.freq) <= period
        else:
            keep &= index <= last
    return keep


def between(frame: pd.DataFrame, start: Any = None, end: Any = None) -> pd.DataFrame:
    keep = is_within(frame.index, start, end, names=("data.start", "data.end"))
    if frame["load"][keep].count() < 2:
        raise LfnetError(
            f"No load lies between data.start={start} and data.end={end}: the data runs from "
            f"{frame.index.min():%Y-%m-%d} to {frame.index.max():%Y-%m-%d}. Choose dates within that."
        )
    return frame[keep]


def split_frame(
    frame: pd.DataFrame,
    task: Task,
    history: int,
    split: Sequence[Any] = DEFAULT_SPLIT,
    test_start: Any = None,
) -> Split:
    """`split` holds three fractions, or the dates on which validation and test begin.

    With `test_start`, the first two fractions share the time before it, and validation is at most a year.
    Validation is widened, at training's cost, to hold a whole forecast.
    """
    stamps = frame.index[frame["load"].notna()]
    start, end = stamps.min(), stamps.max() + task.step
    rows = (end - start) // task.step
    fractions, least = _fractions(split), _rows_needed(task, history)[1] * task.step
    if fractions is None:
        validation, test = (moment("data.split", date, frame.index) for date in split)
        if test_start is not None:
            raise LfnetError("data.split holds dates and data.test_start is set. Give only one of them.")
    elif test_start is None:
        training, checking = (math.floor(rows * share + 1e-6) for share in fractions[:2])
        test = start + (training + checking) * task.step if fractions[2] else end
        validation = min(start + training * task.step, test - least)
        _require_rows(rows, fractions, task, history)
    else:
        test = moment("data.test_start", test_start, frame.index)
        within = min(max(test, start), end)  # a far date would overflow in pandas 2 before it is refused
        share = (within - start) * (fractions[1] / (fractions[0] + fractions[1]))
        validation = within - max(min(share, LONGEST_VALIDATION), least) // task.step * task.step
    result = Split(start, validation, test, end)
    if fractions is None or test_start is not None:
        _require_spans(result, task, history)
    return result


def _fractions(split: Any) -> tuple[float, ...] | None:
    parts = list(split) if isinstance(split, Sequence) and not isinstance(split, str) else []
    numbers = [float(part) for part in parts if isinstance(part, Real)]
    if len(parts) == 2 and not any(number < 1000 for number in numbers):
        return None
    if (
        len(parts) == len(numbers) == 3
        and min(numbers[:2]) > 0 <= numbers[2]
        and abs(sum(numbers) - 1) < 1e-6
    ):
        return tuple(numbers)
    raise LfnetError(
        f"data.split={split} is not a split. Give training, validation and test fractions that add up to 1, "
        "as [0.7,0.1,0.2], or the dates on which validation and test begin."
    )


def _rows_needed(task: Task, history: int) -> tuple[int, int, int]:
    stride = task.day if task.every == "day" else 1
    forecast = task.horizon + stride
    return history + task.gap + task.horizon + TRAINING_ORIGINS * stride, 2 * task.gap + forecast, forecast


def _why(task: Task, history: int) -> str:
    return (
        f"training needs {task.span(history)} of history before each of at least {TRAINING_ORIGINS} forecasts "
        f"of {task.span(task.horizon)}, and the other spans a whole forecast each"
    )


def _require_rows(rows: int, fractions: Sequence[float], task: Task, history: int) -> None:
    training, validation, test = _rows_needed(task, history)
    needs = ((training, fractions[0]), (training + validation, 1 - fractions[2]), (test, fractions[2]))
    needed = max(math.ceil(need / share - 1e-6) for need, share in needs if share)
    if rows < needed:
        raise LfnetError(
            f"Too few rows: there are {rows}, and {needed} ({needed / task.day:.1f} days) are needed at the "
            f"split {'/'.join(f'{share:g}' for share in fractions)}, because {_why(task, history)}. "
            f"Give more data, change data.split, or shorten the task. {UNTRAINED}"
        )


def _require_spans(split: Split, task: Task, history: int) -> None:
    period = f"the load runs from {split.start:%Y-%m-%d} to {split.end - task.step:%Y-%m-%d}"
    if not split.start < split.test < split.end:
        raise LfnetError(
            f"The test span would start on {split.test:%Y-%m-%d}, but {period}. Pick a date within."
        )
    needs = (*_rows_needed(task, history)[:2], task.horizon)
    for (name, first, last), need in zip(split.spans(), needs, strict=True):
        rows = max(0, (last - first) // task.step)
        if rows < need:
            raise LfnetError(
                f"Too few rows: the {name} span has {rows} and needs {need}, because {_why(task, history)}; "
                f"{period}. Move data.test_start or data.split, or give more data."
            )
