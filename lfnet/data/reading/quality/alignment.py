"""To one row for each step: stamps that miss the grid, rows that share a time, and a changing step."""

from datetime import tzinfo

import numpy as np
import pandas as pd

from lfnet.data.reading.choices import DAY, FINEST_STEP, step_text
from lfnet.data.reading.findings import Findings
from lfnet.data.reading.quality.grid import (
    LENGTH,
    ROW,
    START,
    SUSPECT,
    SUSPICIONS,
    TAG,
    Grid,
    averaged,
    filled_out,
    report_rows,
)
from lfnet.data.reading.quality.intervals import commonest
from lfnet.data.reading.time.clock_changes import naive_changes
from lfnet.data.reading.time.zones import as_time
from lfnet.errors import LfnetError


def aligned(
    cells: pd.DataFrame, step: float, wanted: float | None, zone: tzinfo | None, findings: Findings
) -> tuple[Grid, np.ndarray]:
    """The grid, and the first stamps of hours that a clock without a name has skipped."""
    snapped = _snapped(cells, zone, wanted is not None, findings)
    if snapped is None and wanted:
        findings.note(f"The stamps are irregular; all readings within each {step_text(wanted)} are averaged.")
        return averaged(cells.drop(columns=[LENGTH, TAG]), None, wanted, zone, findings), np.array([])
    if wanted:
        require_multiple(wanted, step)
    if not wanted and (step < FINEST_STEP or DAY % step):
        raise LfnetError(
            f"The file's step is {step_text(step)}, but a step must be at least 5min and divide a day. "
            "Set data.resample (--resample), such as 15min or 1h."
        )
    return _gridded(cells if snapped is None else snapped, step, zone, findings)


def require_multiple(wanted: float, step: float) -> None:
    if wanted % step:
        raise LfnetError(
            f"data.resample={step_text(wanted)} must be a multiple of the file's step, {step_text(step)}."
        )


def _snapped(
    cells: pd.DataFrame, zone: tzinfo | None, may_average: bool, findings: Findings
) -> pd.DataFrame | None:
    """The rows on the grid, with a logger's few seconds of drift undone. None if there is no grid."""
    starts, lengths, rows = cells[START].to_numpy(), cells[LENGTH].to_numpy(), cells[ROW].to_numpy()
    loaded = cells["load"].notna().to_numpy()
    if not loaded.any() and zone is None:
        raise LfnetError("No row has a load. Give a file with values in it.")
    if not loaded.any():
        raise LfnetError(f"All load lies in times that the clock of {zone} skips. Check data.timezone.")
    step = lengths.max()
    phase = commonest((np.round(starts[loaded] / 60) * 60 if step >= 60 else starts[loaded]) % step)
    nearest = phase + np.round((starts - phase) / lengths) * lengths
    off = nearest != starts
    if DAY % step and may_average:
        return None
    if not off.any():
        return cells
    drifting = off & (np.abs(nearest - starts) <= np.minimum(lengths / 10, 120)) & ~np.isin(nearest, starts)
    off &= ~drifting
    if (off & loaded).sum() > 0.1 * loaded.sum():
        if may_average:
            return None
        first = (off & loaded).argmax()
        raise LfnetError(
            f"{(off & loaded).sum():,} rows are off the {step_text(step)} grid, first "
            f"{findings.where(rows[first])} ({as_time(starts[first], zone)}). "
            "Set data.resample (--resample) to average them"
            + (", or data.timezone if these are local days written in UTC." if step == DAY else ".")
        )
    report_rows("drifting stamp", cells[drifting], "moved to the grid", zone, findings)
    report_rows("off the grid", cells[off & loaded], "left out", zone, findings)
    cells[START] = nearest
    return cells[~off]


def _merged(
    cells: pd.DataFrame, zone: tzinfo | None, findings: Findings
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """One row for each start, and the further rows that contradict it. Contradicted load is blank."""
    starts = cells[START].to_numpy()
    if (np.diff(starts) > 0).all():
        return cells, cells[:0]
    firsts = cells.groupby(starts).first()
    load = cells["load"].to_numpy()
    differs = ~np.isnan(load) & (load != firsts["load"][starts].to_numpy())
    conflicts = cells[differs].drop_duplicates([START, "load"])
    disputed = np.isin(firsts[START], conflicts[START])
    if disputed.sum() > max(0.3 * len(firsts), 2):
        first = firsts[disputed].iloc[0]
        raise LfnetError(
            f"{disputed.sum():,} times have several loads, first {as_time(first[START], zone)} in "
            f"{findings.where(first[ROW])} and {findings.where(conflicts[ROW].iloc[0])}. "
            "Name all time columns with data.time, check for AM and PM, or name the series' column with data.series."
        )
    copies = cells[cells.duplicated(START).to_numpy() & ~differs]
    report_rows("duplicate row", copies, "the same time again, with no other load; used once", zone, findings)
    report_rows(
        "conflicting duplicate", conflicts, "the same time with another load; left blank", zone, findings
    )
    conflicts[SUSPECT] = firsts.loc[disputed, SUSPECT] = SUSPICIONS.index("duplicate")
    firsts.loc[disputed, "load"] = np.nan
    return firsts, conflicts


def _gridded(
    cells: pd.DataFrame, step: float, zone: tzinfo | None, findings: Findings
) -> tuple[Grid, np.ndarray]:
    second, skipped = np.zeros(len(cells), bool), np.array([])
    if zone is None:
        starts, tag, load = (cells[column].to_numpy() for column in (START, TAG, "load"))
        likely, second, skipped = naive_changes(starts, tag, load, commonest(cells[LENGTH].to_numpy()))
        if likely:
            findings.note(
                f"The clock changes as in {likely}. Set data.timezone to the file's zone, and days of 23 and "
                "25 hours keep their true length."
            )
    repeats = cells[second].copy()
    repeats[SUSPECT] = float(SUSPICIONS.index("repeated hour"))
    detail = "the clock went back; without data.timezone only the first pass is used"
    report_rows("repeated hour", repeats, detail, zone, findings)
    cells, conflicts = _merged(cells[~second], zone, findings)
    lengths = cells[LENGTH].to_numpy()
    cells = cells.drop(columns=[LENGTH, TAG])
    if lengths.min() == step:
        surplus = pd.concat([repeats, conflicts])[cells.columns]
        return Grid(filled_out(cells, step), step, zone, surplus), skipped
    _report_step_change(cells, lengths, zone, findings)
    return averaged(cells, lengths, step, zone, findings), skipped


def _report_step_change(
    cells: pd.DataFrame, lengths: np.ndarray, zone: tzinfo | None, findings: Findings
) -> None:
    changes = np.flatnonzero(np.diff(lengths)) + 1
    first, step = changes[0], step_text(lengths.max())
    detail = f"from {step_text(lengths[first - 1])} to {step_text(lengths[first])}; averaged to {step}"
    starts, load = cells[START].to_numpy(), cells["load"].abs()
    before, after = (load[np.abs(starts - starts[first] - side * DAY) < DAY].mean() for side in (-1, 1))
    if before > 0 and abs(after / before * lengths[first - 1] / lengths[first] - 1) < 0.25:
        detail += ". The level changes with the step: convert energy per interval to power first"
    report_rows("step change", cells.iloc[changes], detail, zone, findings)
    findings.resolved["resample"] = step
