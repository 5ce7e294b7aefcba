"""Dead and stuck meters, and spikes. Each verdict rests on the value itself and earlier ones only."""

import numpy as np

from lfnet.data.outliers import spike_starts
from lfnet.data.reading.choices import DAY
from lfnet.data.reading.findings import Findings
from lfnet.data.reading.quality.grid import Grid, runs
from lfnet.data.reading.quality.zeros import Joined, real_zeros
from lfnet.data.reading.time.zones import as_time
from lfnet.data.reading.zero_rule import ZeroRule

_LEAST_STUCK_SECONDS, _LEAST_STUCK_STEPS = 3 * 3600, 4
_SURELY_STUCK_SECONDS = 18 * 3600


def mark_faults(grid: Grid, series: str, rule: ZeroRule, joined: Joined | None, findings: Findings) -> None:
    per_day = max(int(DAY // grid.step), 1)
    if rule.name == "missing":
        grid.mark(
            "dead meter", grid.load == 0, "zero, under data.zeros=missing; left blank", findings, blank=True
        )
    explained, recurring = real_zeros(grid, series, rule, joined)
    is_real = explained | recurring
    dead, doubtful = (steps & ~is_real for steps in _zeros(grid.load, explained, per_day))
    detail = "zero, where the load is never near it; left blank, unless data.zeros=load"
    grid.mark("dead meter", dead, detail, findings, blank=True)
    least = max(_LEAST_STUCK_STEPS, int(_LEAST_STUCK_SECONDS // grid.step))
    lasted = _stuck_for(np.where(explained, np.nan, grid.load), per_day, least) * ~recurring
    stuck, is_certain = lasted > 0, lasted * grid.step > _SURELY_STUCK_SECONDS
    grid.mark("stuck", stuck & ~is_certain, "one value for far longer than usual; kept", findings)
    grid.mark("stuck", is_certain, "one value for over 18 hours; left blank", findings, blank=True)
    grid.mark("zero", doubtful & ~stuck, "too early to tell a dead meter from a pause; kept", findings)
    spikes = spike_starts(np.where(doubtful | is_real, np.nan, grid.load), per_day)
    grid.mark("spike", spikes, "a jump far beyond the usual; kept", findings)
    known = grid.load[np.isfinite(grid.load)]
    if len(known) and (flat := int((known != known[0]).argmax())) > 7 * per_day:
        day = as_time(grid.starts[np.isfinite(grid.load)][flat], grid.zone).date()
        findings.note(
            f"The first {flat // per_day:,} days all read {known[0]:g}; data.start={day} leaves them out."
        )


def _zeros(load: np.ndarray, explained: np.ndarray, per_day: int) -> tuple[np.ndarray, np.ndarray]:
    """Zeros that break all habit: those after a week of history, and those before."""
    dead, doubtful = np.zeros(len(load), bool), np.zeros(len(load), bool)
    week, slack = 7 * per_day, per_day // 12
    # A blank may have been a zero. Counting it as one gives the same verdicts on a frame read twice.
    idle = ~(np.abs(load) > 0) & ~explained
    starts, ends = runs(idle | explained)
    unexplained = np.logical_or.reduceat(idle, starts)
    starts, ends = starts[unexplained], ends[unexplained]
    for number in np.flatnonzero(np.add.reduceat(idle & (load == 0), starts) if len(starts) else []):
        start, end = starts[number], ends[number]
        if start < per_day or number - np.searchsorted(starts, start - week) >= 4:
            continue
        echoes = (
            idle[max(start - lag - slack, 0) : max(start - lag + slack + 1, 0)] for lag in (per_day, week)
        )
        past = load[max(start - week, 0) : start]
        past = past[np.abs(past) > 0]
        if not any(echo.any() for echo in echoes) and len(past) and past.min() > 0.1 * np.median(past) > 0:
            (dead if start >= week else doubtful)[start:end] = load[start:end] == 0
    return dead, doubtful


def _stuck_for(load: np.ndarray, per_day: int, least: int) -> np.ndarray:
    """How many steps a value has lasted, once that is over twice as long as this load has held one before."""
    stuck = np.zeros(len(load), int)
    starts, ends = runs(np.append(False, load[1:] == load[:-1]))
    lasting = ends - starts + 1 > least // 2
    if not lasting.any():
        return stuck
    known = np.append(np.flatnonzero(np.isfinite(load)), len(load))
    usual, longest = 0, [0, 0]
    for start, end in zip(starts[lasting] - 1, ends[lasting], strict=True):
        limit = max(least, 2 * min(usual, 7 * per_day))
        # A site may rest at weekends, so the first week shows what is usual, unless the value is no low.
        past = load[max(start - per_day, 0) : start]
        is_early = start < 7 * per_day and not (start >= per_day and (past < load[start]).mean() > 0.1)
        length = known[np.searchsorted(known, end)] - start  # with its blanks, to be the same when read twice
        if end - start <= limit or is_early:
            usual = max(usual, min(length, 2 * (end - start)) if end - start < least else length)
            continue
        stuck[start + limit : end] = np.arange(limit, end - start) + 1
        # What happens a third time is a habit.
        third, *longest = sorted([*longest, length])
        usual = max(usual, third)
    return stuck
