"""From records to a regular grid: rows off it, duplicates, a changing step and gaps."""

from datetime import tzinfo

import numpy as np
import pandas as pd

from lfnet.data.reading.choices import DAY, FINEST_STEP, Choices, step_named, step_text
from lfnet.data.reading.findings import Findings
from lfnet.data.reading.quality.alignment import on_grid
from lfnet.data.reading.quality.duplicates import merged
from lfnet.data.reading.quality.faults import mark_faults
from lfnet.data.reading.quality.grid import (
    AS_FILED,
    LENGTH,
    ROW,
    START,
    SUSPECT,
    SUSPICIONS,
    TAG,
    Grid,
    averaged,
    filled_out,
    require_plausible_span,
)
from lfnet.data.reading.records import Records
from lfnet.data.reading.time.clock_changes import naive_changes, placed
from lfnet.data.reading.time.steps import commonest, interval_lengths, lengths_of_ends, stamps_are_ends
from lfnet.data.reading.time.zones import as_time
from lfnet.errors import LfnetError


def regular_grid(records: Records, choices: Choices, findings: Findings) -> Grid:
    cells, zone = _started(records, choices, findings)
    step = float(cells[LENGTH].max())
    if step > DAY:
        raise LfnetError(
            f"The rows are {step_text(step)} apart, and a step is at most a day. Check data.time."
        )
    wanted = _wanted_step(step, choices)
    snapped = on_grid(cells, zone, wanted is not None, findings)
    if snapped is None and wanted:
        findings.note(f"The stamps are irregular; all readings within each {step_text(wanted)} are averaged.")
        cells, _ = averaged(cells.drop(columns=[LENGTH, TAG]), None, wanted, zone)
        grid = Grid(filled_out(cells, wanted), wanted, None if wanted == DAY else zone, cells[:0])
        skipped = np.array([])
    else:
        _require_usable(step, wanted)
        grid, skipped = _gridded(cells if snapped is None else snapped, step, zone, findings)
    _report_blanks(grid, skipped, findings)
    mark_faults(grid, findings)
    if wanted and wanted > grid.step:
        findings.note(f"Steps of {step_text(grid.step)} are averaged to {step_text(wanted)}.")
        grid = _coarsened(grid.cells, np.full(len(grid.cells), grid.step), wanted, grid.zone, findings)
    if wanted:
        findings.resolved["resample"] = step_text(wanted)
    return _from_first_load(grid, findings)


def _started(records: Records, choices: Choices, findings: Findings) -> tuple[pd.DataFrame, tzinfo | None]:
    """The values with the start and length of their intervals."""
    times, values = records.times, records.values
    rows, load = values.index.to_numpy(), values["load"].to_numpy()
    lengths = interval_lengths(times.instants, np.isfinite(load))
    require_plausible_span(times.instants, rows, lengths.min(), findings)
    if are_ends := stamps_are_ends(records, lengths, choices, findings):
        lengths = lengths_of_ends(times.instants, lengths)
    starts, zone = placed(times, values, lengths, are_ends, choices, findings)
    kept = {START: starts, ROW: rows, AS_FILED: load, SUSPECT: 0.0, LENGTH: lengths, TAG: times.tag}
    cells = pd.DataFrame({**{name: values[name].to_numpy() for name in values}, **kept})
    return cells.iloc[np.argsort(starts, kind="stable")[: np.isfinite(starts).sum()]], zone


def _wanted_step(step: float, choices: Choices) -> float | None:
    hinted = step_named(choices.hints["resample"]) if choices.hints.get("resample") else None
    return choices.resample or (hinted if hinted and hinted > step else None)


def _require_usable(step: float, wanted: float | None) -> None:
    if wanted and wanted % step:
        raise LfnetError(
            f"data.resample={step_text(wanted)} must be a multiple of the file's step, {step_text(step)}."
        )
    if not wanted and (step < FINEST_STEP or DAY % step):
        raise LfnetError(
            f"The file's step is {step_text(step)}, but a step must be at least 5min and divide a day. "
            "Set data.resample (--resample), such as 15min or 1h."
        )


def _gridded(
    cells: pd.DataFrame, step: float, zone: tzinfo | None, findings: Findings
) -> tuple[Grid, np.ndarray]:
    """The grid, and the first stamps of hours that a clock without a name has skipped."""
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
    if second.any():
        repeats[SUSPECT] = SUSPICIONS.index("repeated hour")
        detail = "the clock went back; without data.timezone only the first pass is used"
        findings.repair("repeated hour", repeats[ROW].to_numpy(), detail, as_time(repeats[START].iloc[0]))
    cells, conflicts = merged(cells[~second], zone, findings)
    lengths = cells[LENGTH].to_numpy()
    cells = cells.drop(columns=[LENGTH, TAG])
    if lengths.min() == step:
        surplus = (
            pd.concat([repeats, conflicts])[cells.columns] if len(repeats) + len(conflicts) else cells[:0]
        )
        return Grid(filled_out(cells, step), step, zone, surplus), skipped
    _report_step_change(cells, lengths, zone, findings)
    return _coarsened(cells, lengths, step, zone, findings), skipped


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
    findings.repair("step change", cells[ROW].to_numpy()[changes], detail, as_time(starts[first], zone))
    findings.resolved["resample"] = step


def _coarsened(
    cells: pd.DataFrame, lengths: np.ndarray, step: float, zone: tzinfo | None, findings: Findings
) -> Grid:
    means, partial = averaged(cells, lengths, step, zone)
    grid = Grid(filled_out(means, step), step, None if step == DAY else zone, means[:0])
    grid.report(
        "partial step", np.isin(grid.starts, partial), "not all of its load is known; left blank", findings
    )
    return grid


def _report_blanks(grid: Grid, skipped: np.ndarray, findings: Findings) -> None:
    loaded = np.isfinite(grid.cells[AS_FILED].to_numpy())
    inside = np.logical_or.accumulate(loaded[::-1])[::-1] & ~_before_the_load(grid)
    absent = grid.cells[ROW].isna().to_numpy()
    in_skipped = np.isin(grid.starts, skipped[:, None] + np.arange(0, 3600, grid.step))
    grid.report("skipped hour", in_skipped, "the clock went forward; left blank", findings)
    grid.report("gap", inside & absent & ~in_skipped, "steps without a row; left blank", findings)
    grid.report("missing load", inside & ~absent & ~loaded & ~in_skipped, "left blank", findings)


def _before_the_load(grid: Grid) -> np.ndarray:
    """The blank steps at the start, if they are more than a day."""
    leading = ~np.logical_or.accumulate(grid.cells[AS_FILED].notna().to_numpy())
    return leading & (leading.sum() * grid.step > DAY)


def _from_first_load(grid: Grid, findings: Findings) -> Grid:
    if np.isnan(grid.load).all():
        raise LfnetError(
            f"No step of {step_text(grid.step)} has all of its load. Give more rows, or a finer step."
        )
    if (leading := _before_the_load(grid)).any():
        grid.report("before the first load", leading, "left out", findings)
        grid.cells = grid.cells[~leading].reset_index(drop=True)
    return grid
