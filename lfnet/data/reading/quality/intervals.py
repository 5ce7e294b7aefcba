"""Each record's interval: its length, which may change part-way, and whether its stamp starts or ends it."""

from datetime import tzinfo

import numpy as np
import pandas as pd

from lfnet.data.reading.choices import DAY, Choices
from lfnet.data.reading.findings import Findings
from lfnet.data.reading.limits import LIMITS
from lfnet.data.reading.quality.grid import AS_FILED, LENGTH, ROW, START, SUSPECT, TAG
from lfnet.data.reading.records import Records
from lfnet.data.reading.time.clock_changes import changing_zone, naive_starts, placed
from lfnet.data.reading.time.zones import as_time
from lfnet.errors import LfnetError


def as_intervals(
    records: Records, choices: Choices, findings: Findings
) -> tuple[pd.DataFrame, tzinfo | None]:
    """The values with the start and length of their intervals."""
    times, values = records.times, records.values
    rows, load = values.index.to_numpy(), values["load"].to_numpy()
    lengths = interval_lengths(times.instants, np.isfinite(load))
    require_plausible_span(times.instants, rows, lengths.min(), findings)
    if are_ends := _stamps_are_ends(records, lengths, choices, findings):
        # An end stamp closes the interval before it, which at a change of step still has the old length.
        lengths = lengths[np.maximum(np.searchsorted(times.instants, times.instants) - 1, 0)]
    starts, zone = placed(times, values["load"], lengths, are_ends, choices, findings)
    tag = times.tag
    if are_ends and zone is None and not times.is_utc and lengths.max() < DAY:
        starts, tag = naive_starts(times, load, lengths)
    kept = {START: starts, ROW: rows, AS_FILED: load, SUSPECT: 0.0, LENGTH: lengths, TAG: tag}
    cells = pd.DataFrame({**{name: values[name].to_numpy() for name in values}, **kept})
    return cells.iloc[np.argsort(starts, kind="stable")[: np.isfinite(starts).sum()]], zone


def commonest(values: np.ndarray) -> float:
    distinct, counts = np.unique(values, return_counts=True)
    return float(distinct[counts.argmax()])


def interval_lengths(instants: np.ndarray, is_loaded: np.ndarray) -> np.ndarray:
    """The length of each row's interval, judged from the rows that have a value."""
    distinct = np.unique(instants[is_loaded])
    distinct = distinct if len(distinct) > 2 else np.unique(instants)
    if len(distinct) < 2:
        raise LfnetError(
            "All rows have the same time, so there is no step. Give more rows, or set data.time."
        )
    paces = np.diff(distinct)
    if np.median(paces) > 200:
        paces = np.maximum(np.round(paces / 60), 1) * 60
    paces[(paces > DAY - 3601) & (paces < DAY + 3601)] = DAY
    starts = np.flatnonzero(np.diff(paces, prepend=0))
    counts, steps = np.diff(starts, append=len(paces)), paces[starts]
    usual = commonest(paces)
    # A coarser pace must last long to be a step; for a while, it is only values lost.
    least = np.where(steps > usual, 2 * DAY, 2 * 3600)
    lasting = (steps == usual) | ((counts >= 12) & (counts * steps >= least) & (DAY % steps == 0))
    lasting &= (steps != usual) | (counts >= min(3, counts[steps == usual].max()))
    position = np.searchsorted(distinct[starts[lasting]], instants, side="right") - 1
    return steps[lasting][np.maximum(position, 0)]


def _stamps_are_ends(records: Records, lengths: np.ndarray, choices: Choices, findings: Findings) -> bool:
    times, hints = records.times, choices.hints
    if times.is_settled:
        return False
    # The side of a running total's readings says nothing about its increases.
    is_same_export = (
        hints.get("time") == records.time
        and records.target in choices.hinted_targets
        and not hints.get("cumulative")
    )
    # What lfnet made has been moved already, whatever the file that a model was trained on needed.
    has_lfnet_names = (records.time, records.target) == ("timestamp", "load")
    is_lfnet_output = "suspect" in records.ignored or (
        has_lfnet_names and bool(hints.get("stamps")) and (records.is_frame or not is_same_export)
    )
    hinted = hints.get("stamps") if is_same_export and not is_lfnet_output else None
    side = choices.stamps or times.side or hinted
    if (
        side is None
        and not is_lfnet_output
        and lengths[0] < DAY
        and (clue := _clue_to_ends(records, lengths))
    ):
        findings.note(
            f"Stamps are taken as interval ends and moved back one step, as {clue}; "
            "data.stamps=start keeps them."
        )
        side = "end"
    elif side == "end":
        findings.note("Stamps are interval ends, and are moved back one step to the starts.")
    findings.resolved["stamps"] = side or "start"
    return side == "end"


def _clue_to_ends(records: Records, lengths: np.ndarray) -> str | None:
    wall = records.times.wall
    if records.is_typed or records.times.is_utc:
        return None
    opens_late = wall[0] % DAY == lengths[0] and records.times.instants[0] % DAY != 0
    closes_at_midnight, closes_before = wall[-1] % DAY == 0, (wall[-1] + lengths[-1]) % DAY == 0
    # lfnet's own column name means starts, unless both edges of the file say otherwise.
    if opens_late and (closes_at_midnight or not (closes_before or records.time in ("timestamp", "ds"))):
        return "the first is one step after midnight"
    if records.times.offset is None and np.ptp(lengths) == 0:
        as_starts, as_ends = (changing_zone(wall - shift, lengths[0])[1] for shift in (0, lengths[0]))
        if as_ends > max(as_starts, 1):
            return "the clock changes come one step late"
    return None


def require_plausible_span(starts: np.ndarray, rows: np.ndarray, step: float, findings: Findings) -> None:
    """Refuses a mistyped year before it becomes a grid. `starts` is sorted."""
    if len(starts) < 2:
        return
    paces = np.diff(starts)
    widest = int(paces.argmax())
    is_first_stray = widest + 1 < len(starts) / 2
    strays = widest + 1 if is_first_stray else len(starts) - widest - 1
    is_stray = paces[widest] > 300 * DAY and strays <= min(max(DAY / step, 3), len(starts) / 4)
    span = starts[-1] - starts[0]
    if is_stray or span > LIMITS["years"] * 365.25 * DAY or span / step > LIMITS["rows"]:
        odd = widest + (not is_first_stray)
        cause = f"lies {paces[widest] / DAY:,.0f} days from the other rows"
        if not is_stray:
            cause = f"takes the span beyond the limit of {LIMITS['years']} years or {LIMITS['rows']:,} steps"
        raise LfnetError(
            f"The time {as_time(starts[odd])} in {findings.where(rows[odd])} {cause}. "
            "Correct its year, or remove the row."
        )
