"""Which zeros are load: those that a column explains, and those that recur. No verdict rests on a later row."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from lfnet.data.features.days_off import public_holidays
from lfnet.data.reading.choices import DAY
from lfnet.data.reading.quality.grid import BOOKKEEPING, Grid, runs
from lfnet.data.reading.quality.plans import announced
from lfnet.data.reading.time.zones import as_index, to_wall
from lfnet.data.reading.zero_rule import Pauses, ZeroRule
from lfnet.data.roles import is_issue_column

_LEAST_PAUSE = 2 * 3600  # a shorter one is as likely a lost reading
_HABIT_WITHIN = 183 * DAY  # for the third pause
_TIMES_THE_LONGEST = 4  # a shop that rests at night does not make a dead week load

Joined = Callable[[str, Grid], pd.DataFrame]  # the columns of a second file, on a series' grid


def real_zeros(
    grid: Grid, series: str, rule: ZeroRule, joined: Joined | None
) -> tuple[np.ndarray, np.ndarray]:
    """The zeros that are explained, by the rule or by a column, and those that recur. The rule learns both."""
    is_zero, none = grid.load == 0, np.zeros(len(grid.load), bool)
    if rule.name != "auto" or not is_zero.any():
        return (is_zero if rule.name == "load" else none), none
    wall = to_wall(grid.starts, grid.zone)
    columns = grid.cells.drop(columns=["load", *BOOKKEEPING])
    known = {*rule.known, *rule.plans}
    if joined is not None:
        second = joined(series, grid)
        columns, known = columns.combine_first(second), {*known, *second}
    columns = columns.drop(columns=list(filter(is_issue_column, columns)))
    if rule.country:
        columns["public holiday"] = public_holidays(as_index(wall), rule.country)
    explained = none.copy()
    for name, column in columns.items():
        on_trial = rule.follows_longer_file and name not in rule.plans
        steps = is_zero & announced(str(name), column.to_numpy(float), grid.load, grid.step, known, on_trial)
        if steps.any():
            explained |= steps
            rule.plans.append(str(name))
    name = rule.own_name(series)
    recurring, rule.pauses[name] = _recurring(grid, wall, explained, rule.pauses.get(name, []))
    return explained, recurring


def _recurring(
    grid: Grid, wall: np.ndarray, explained: np.ndarray, earlier: Pauses
) -> tuple[np.ndarray, Pauses]:
    """The zeros from the third pause on, and the pauses that a later reading needs to find the same."""
    is_zero = (grid.load == 0) & ~explained
    spans = zip(*runs(is_zero | np.isnan(grid.load)), strict=True)
    own = [rows for start, end in spans if len(rows := start + np.flatnonzero(is_zero[start:end]))]
    # A file that begins in a pause does not show when that began.
    found = [[int(wall[rows[0]]), int(len(rows) * grid.step)] for rows in own if rows[0]]
    pauses = _merged([pause for pause in (*earlier, *found) if pause[1] >= _LEAST_PAUSE])
    starts, lengths = np.array(pauses).reshape(-1, 2).T
    longest = np.maximum.accumulate(lengths)
    thirds = 2 + np.flatnonzero(starts[2:] - starts[:-2] <= _HABIT_WITHIN)
    third = thirds[0] if len(thirds) else len(pauses)
    recurring = np.zeros(len(wall), bool)
    for rows in own:
        before = int(np.searchsorted(starts, wall[rows[0]]))
        # A pause's own length is not known as it begins, so the two before it decide.
        if before > third or (before >= 2 and wall[rows[0]] - starts[before - 2] <= _HABIT_WITHIN):
            recurring[rows[: int(max(DAY, _TIMES_THE_LONGEST * longest[before - 1]) // grid.step)]] = True
    return recurring, [pause for n, pause in enumerate(pauses) if n <= third or pause[1] > longest[n - 1]]


def _merged(pauses: Pauses) -> Pauses:
    """In order, and each once, though several files have shown it."""
    merged: Pauses = []
    for start, length in sorted(pauses):
        if merged and start < sum(merged[-1]):
            merged[-1][1] = max(merged[-1][1], start + length - merged[-1][0])
        else:
            merged.append([start, length])
    return merged
