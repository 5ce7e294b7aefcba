"""From the readings of running totals to the increase in each step."""

from dataclasses import dataclass
from datetime import tzinfo

import numpy as np
import pandas as pd

from lfnet.data.reading.choices import DAY, FINEST_STEP, Choices, step_text
from lfnet.data.reading.columns.sums import added, idle_blanks
from lfnet.data.reading.columns.vocabulary import stamp_side
from lfnet.data.reading.findings import Findings
from lfnet.data.reading.limits import require_table_within
from lfnet.data.reading.quality.alignment import require_multiple
from lfnet.data.reading.quality.grid import AS_FILED, LENGTH, ROW, START, SUSPECT, TAG
from lfnet.data.reading.quality.intervals import commonest, interval_lengths, require_plausible_span
from lfnet.data.reading.quality.resets import rises_of
from lfnet.data.reading.records import Records
from lfnet.data.reading.time.clock_changes import naive_changes, placed
from lfnet.data.reading.time.zones import as_time, to_instants, to_wall
from lfnet.errors import LfnetError

_JUMP = 500  # times the largest increase of the week before: another meter, and no load


@dataclass
class _Edges:
    """Where the steps meet, and how many seconds `early` or `late` a reading may be that stands for an edge."""

    times: np.ndarray
    step: float
    early: float
    late: float

    def readings(self, times: np.ndarray) -> np.ndarray:
        """The position of each edge's reading among the sorted `times`, or -1."""
        last = np.searchsorted(times, self.times, side="right") - 1
        has_early = self.times - np.append(times, -np.inf)[last] <= self.early
        has_late = np.append(times, np.inf)[last + 1] - self.times <= self.late
        return np.where(has_early, last, np.where(has_late, last + 1, -1))


def as_increases(
    records: Records, totals: pd.DataFrame, wanted: float | None, choices: Choices, findings: Findings
) -> tuple[pd.DataFrame, tzinfo | None]:
    """Like `as_intervals`. A step's load is the reading at its end less the reading at its start."""
    is_read = totals[totals.count().idxmax()].notna().to_numpy()
    lengths = interval_lengths(records.times.instants, is_read)
    lengths = np.where(lengths > FINEST_STEP, np.round(lengths / FINEST_STEP) * FINEST_STEP, lengths)  # drift
    pace = float(lengths.max())
    require_plausible_span(records.times.instants, totals.index.to_numpy(), wanted or pace, findings)
    times, zone, clock = _reading_times(records, lengths, choices, findings)
    phase = _phase(times[is_read & np.isfinite(times)], pace)
    step = _step(pace, phase is not None, wanted)
    if np.ptp(lengths) and not wanted:
        findings.resolved["resample"] = step_text(pace)  # so that a later file of only the finer step agrees
    order = np.argsort(times, kind="stable")[: np.isfinite(times).sum()]
    times, totals, values = times[order], totals.iloc[order], records.values.iloc[order]
    edges = _edges(times, clock, step, pace, phase)
    load = _increases(totals, times, to_wall(times, clock), edges, choices, findings)

    bins = np.searchsorted(edges.times, times + edges.late, side="right") - 1
    cells = values.groupby(bins).mean().reindex(range(len(load)))
    rows = pd.Series(values.index).groupby(bins).first().reindex(cells.index)
    is_kept = rows.notna().to_numpy() | np.isfinite(load)
    # The file only begins in its first step, or ends in its last, unless that is a row of the future.
    is_kept[0] &= times[0] <= edges.times[0] + edges.late
    is_kept[-1] &= np.isnan(cells["load"].iloc[-1])
    cells["load"] = _without_jumps(load, rows.ffill().to_numpy(), step, findings)
    if cells["load"].isna().all():
        raise LfnetError(
            f"The running total has no two readings {step_text(step)} apart. Give more readings."
        )
    findings.note(
        f"{records.target!r} is a running total, and the load is its increase in each {step_text(step)}; "
        "data.cumulative=false keeps the readings."
    )
    zone = zone if step < DAY else None
    starts = to_wall(edges.times, None if zone else clock)
    starts -= starts % DAY if step == DAY > pace else 0
    kept = {START: starts, ROW: rows.ffill(), AS_FILED: cells["load"], SUSPECT: 0.0, LENGTH: step, TAG: 0}
    return pd.concat([cells, pd.DataFrame(kept)], axis=1)[is_kept].sort_values(START, kind="stable"), zone


def _step(pace: float, is_regular: bool, wanted: float | None) -> float:
    if pace > DAY:
        raise LfnetError(f"The readings are {step_text(pace)} apart. Give at least one a day.")
    if is_regular:
        require_multiple(wanted or pace, pace)
    elif not wanted:
        raise LfnetError(
            "The readings of the running total are irregular, or less than 5min apart. "
            f"Set data.resample={'1h' if pace <= 3600 else '1d'} (--resample), or another step."
        )
    return wanted or pace


def _edges(times: np.ndarray, clock: tzinfo | None, step: float, pace: float, phase: float | None) -> _Edges:
    """On the readings' own grid, or else counted from the local midnight."""
    late = 0 if phase is None else _slack(pace)
    ends = times[[0, -1]] + late
    wall = to_wall(ends, clock)
    origin = ends[0] // 1 - wall[0] if step != pace or phase is None else phase
    require_table_within(int(np.ptp(ends) // step), 1, "The time grid")
    edges = np.arange(origin + (ends[0] - origin) // step * step, ends[1] + 1, step)
    if step == DAY and clock:  # a day is the local one, whatever its length
        days = np.arange(wall[0] - wall[0] % DAY, wall[1] + 1, DAY)
        edges = np.fmin(to_instants(days, clock), to_instants(days + 3600, clock))
    if phase is None:
        # Between a logger's readings the total stands still, but not through a silence far longer than usual.
        usual = float(np.median(np.diff(np.unique(times))))
        return _Edges(edges, step, min(max(step / 10, 10 * usual), step - 1), late)
    return _Edges(edges, step, pace - 1 if (edges[0] - phase) % pace else pace / 10, late)


def _reading_times(
    records: Records, lengths: np.ndarray, choices: Choices, findings: Findings
) -> tuple[np.ndarray, tzinfo | None, tzinfo | None]:
    """When each reading was taken, the zone of the frame, and the zone whose clock the file follows."""
    times, load = records.times, records.values["load"]
    is_named_start = times.side == "start" and stamp_side(records.time) == "start"
    is_hinted = choices.hints.get("cumulative") and choices.hints.get("time") == records.time
    hinted = choices.hints.get("stamps") if is_hinted else None
    side = "start" if times.is_settled else choices.stamps or hinted or ("start" if is_named_start else "end")
    findings.resolved["stamps"] = side
    if side == "start" and not times.is_settled:
        findings.note(
            "Each reading is taken to close the step that its stamp starts; data.stamps=end if not."
        )
    instants, zone = placed(times, load, lengths, False, choices, findings)
    clock = zone
    if zone is None and not times.is_utc:
        # The increase across a change of the clock is that of one step, like any other.
        likely, second, _ = naive_changes(instants, times.tag, load.to_numpy(), commonest(lengths))
        if likely and np.isfinite((absolute := to_instants(instants, likely, second))[load.notna()]).all():
            instants, clock = absolute, likely
    return instants + lengths * (side == "start"), zone, clock


def _slack(pace: float) -> float:
    """A logger's drift."""
    return min(pace / 10, 120)


def _phase(times: np.ndarray, pace: float) -> float | None:
    """Of the grid on which the readings lie, if there is one. Those of a finer step may lie between."""
    if pace < FINEST_STEP or DAY % pace or not len(times):
        return None
    for phase in (0, commonest(np.round(times / 60) * 60 % pace)):
        nearest = phase + np.round((times - phase) / pace) * pace
        if len(np.unique(nearest[np.abs(nearest - times) <= _slack(pace)])) >= 0.8 * len(np.unique(nearest)):
            return phase
    return None


def _increases(
    totals: pd.DataFrame,
    times: np.ndarray,
    wall: np.ndarray,
    edges: _Edges,
    choices: Choices,
    findings: Findings,
) -> np.ndarray:
    """Of the step that begins at each edge."""
    counted, unknown = {}, {}
    for name, column in totals.items():
        rows = np.flatnonzero(column.notna())
        sizes, bridged = rises_of(column.to_numpy()[rows], wall[rows], edges.step)
        if edges.late:  # on a grid, two readings at one time contradict each other
            is_conflict = (np.diff(times[rows], prepend=np.nan) == 0) & (sizes != 0)
            sizes[is_conflict | np.append(False, is_conflict)[:-1]] = np.nan
        of = f" of {name!r}" if totals.shape[1] > 1 else ""
        for kind, found, detail in (
            ("reset", rows[1:][np.isnan(sizes[1:])], f"the total{of} breaks off; left blank"),
            ("roll-over", rows[bridged], f"the total{of} starts again from zero; kept"),
        ):
            if len(found):
                findings.repair(kind, totals.index.to_numpy()[found], detail, as_time(wall[found[0]]))
        standing = edges.readings(times[rows])
        counted[name] = np.append(np.nancumsum(sizes), np.nan)[standing]
        unknown[name] = np.append(np.isnan(sizes).cumsum(), np.nan)[standing]
    count = pd.DataFrame(counted)
    is_idle, turns = idle_blanks(count, choices.hints)
    if totals.shape[1] > 1:
        findings.resolved["turns"] = turns
    # A register may be silent while another has its turn. It goes on from its last reading.
    is_lost = count.isna() & ~is_idle
    breaks = (pd.DataFrame(unknown) + is_lost.cumsum()).ffill().fillna(0)
    increases = (
        count.ffill().fillna(0).diff().mask(is_lost | is_lost.shift(fill_value=True) | (breaks.diff() > 0))
    )
    return np.append(added(increases)[1:], np.nan)


def _without_jumps(load: np.ndarray, rows: np.ndarray, step: float, findings: Findings) -> np.ndarray:
    usual = pd.Series(load).rolling(max(int(7 * DAY // step), 28), min_periods=6).max().shift().to_numpy()
    is_jump = (usual > 0) & (load > _JUMP * usual)
    findings.repair("jump", rows[is_jump], "the total leaps, as to another meter's; left blank")
    return np.where(is_jump, np.nan, load)
