"""Inputs that came out in several issues: which one was the newest at an origin."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count, takewhile
from typing import Self

import numpy as np
import pandas as pd

from lfnet.data.features.calendar import day_starts
from lfnet.data.roles import is_issue_column
from lfnet.data.task import Task
from lfnet.data.versions import has_issues, issue_columns

SLACK_HOURS = 1e-4  # a lead that went through a file is rounded


@dataclass(frozen=True, eq=False)
class Issues:
    """`values` and their `leads` in hours are (T, K), the newest first. A value without a lead was always known."""

    values: np.ndarray
    leads: np.ndarray

    @classmethod
    def of(cls, frame: pd.DataFrame, column: str) -> Self:
        names = (issue_columns(column, issue) for issue in count(1))
        values, leads = zip(next(names), *takewhile(lambda pair: pair[0] in frame, names), strict=True)
        return cls(*(frame.reindex(columns=list(part)).to_numpy(float) for part in (values, leads)))

    def at(self, rows: np.ndarray, hours: np.ndarray | float) -> np.ndarray:
        """For each of the `rows`, the newest value that was out so many `hours` before it, or NaN."""
        found = np.full(rows.shape, np.nan)
        for values, leads in zip(self.values.T[::-1], self.leads.T[::-1], strict=True):
            value = values[rows]
            found = np.where(np.isnan(value) | (leads[rows] < hours - SLACK_HOURS), found, value)
        return found

    def columns(self, column: str) -> dict[str, np.ndarray]:
        """As a frame holds them."""
        pairs = enumerate(zip(self.values.T, self.leads.T, strict=True), start=1)
        return {
            n: v for issue, pair in pairs for n, v in zip(issue_columns(column, issue), pair, strict=True)
        }


def issued_columns(frame: pd.DataFrame) -> list[str]:
    return [column for column in frame if has_issues(frame, column)]


def with_columns(
    frame: pd.DataFrame, columns: dict[str, np.ndarray], without: Sequence[str] = ()
) -> pd.DataFrame:
    """As `assign`, in one piece however many there are. The frame's columns keep their places."""
    arrays = {name: frame[name].to_numpy() for name in frame if name not in without} | columns
    changed = pd.DataFrame(arrays, frame.index)
    changed.attrs = frame.attrs
    return changed


def settled(frame: pd.DataFrame, task: Task) -> pd.DataFrame:
    """With one value a row in each column: the newest that was out at the task's first origin after the row."""
    if not (extra := list(filter(is_issue_column, frame))):
        return frame
    rows, hours = np.arange(len(frame)), _settling(frame.index, task)
    return with_columns(frame, {c: Issues.of(frame, c).at(rows, hours) for c in issued_columns(frame)}, extra)


def issued_by(frame: pd.DataFrame, origin: int, task: Task) -> pd.DataFrame:
    """Without the issues that came out after the row `origin` began; the plain columns hold the newest of the rest.

    That one also serves an earlier row that had no issue in its time. A forecast from an unusual time of day builds
    on an earlier origin's, which then reads the newest too.
    """
    if not (columns := issued_columns(frame)):
        return frame
    rows, settling = np.arange(len(frame)), _settling(frame.index, task)
    hours = (rows - origin) * task.step_seconds / 3600
    changed: dict[str, np.ndarray] = {}
    is_unusual = not np.isclose(settling[origin - 1] * 3600, -task.step_seconds)
    for column in columns:
        issues = Issues.of(frame, column)
        is_out = ~np.isnan(issues.values) & ~(issues.leads < hours[:, None] - SLACK_HOURS)
        order = np.argsort(~is_out, axis=1, kind="stable")
        values, leads = (
            np.take_along_axis(np.where(is_out, part, np.nan), order, axis=1)
            for part in (issues.values, issues.leads)
        )
        leads[np.where(rows < origin, np.isnan(issues.at(rows, settling)), is_unusual), 0] = np.nan
        changed.update(Issues(values, leads).columns(column))
    return with_columns(frame, changed)


def _settling(index: pd.DatetimeIndex, task: Task) -> np.ndarray:
    """For each row, the lead at the first scheduled origin after it, in hours. It is negative."""
    rows = np.arange(len(index))
    if task.every == "step" or not len(index):
        return np.full(len(index), -task.step_seconds / 3600)
    starts = pd.date_range(index[0] + task.gap * task.step, periods=len(index) + 2 * task.day, freq=task.step)
    origins = np.flatnonzero(day_starts(starts, task.step))
    return (rows - origins[np.searchsorted(origins, rows, side="right")]) * task.step_seconds / 3600
