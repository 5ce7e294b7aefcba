"""From records to a regular grid: rows off it, duplicates, a changing step and gaps."""

from dataclasses import replace
from datetime import tzinfo

import numpy as np
import pandas as pd

from lfnet.data.reading.choices import DAY, FINEST_STEP, Choices, step_named, step_text
from lfnet.data.reading.findings import Findings, listing
from lfnet.data.reading.limits import require_table_within
from lfnet.data.reading.quality.alignment import merged, on_grid
from lfnet.data.reading.quality.faults import mark_faults
from lfnet.data.reading.quality.grid import (
    AS_FILED,
    BOOKKEEPING,
    LENGTH,
    ROW,
    START,
    SUSPECT,
    SUSPICIONS,
    TAG,
    Grid,
    averaged,
    filled_out,
)
from lfnet.data.reading.quality.intervals import as_intervals, commonest
from lfnet.data.reading.records import Records
from lfnet.data.reading.time.clock_changes import naive_changes
from lfnet.data.reading.time.zones import as_time
from lfnet.data.series import ONLY
from lfnet.errors import LfnetError, warn

_FEW_LOADS = 24  # a series with fewer may not show its step, and must not stop the others


def series_grids(series: dict[str, Records], choices: Choices, findings: Findings) -> dict[str, Grid]:
    """Each series on a grid of its own, all with one step, one clock and one side of the stamps."""
    if ONLY in series:
        return {ONLY: _regular_grid(series[ONLY], choices, findings)}
    loads = {name: records.values["load"].count() for name, records in series.items()}
    longest, *others = sorted(series, key=lambda name: -loads[name])
    grids: dict[str, Grid] = {}
    found = {name: Findings(findings.files) for name in series}
    rows = 0
    for name in filter(loads.get, (longest, *others)):
        try:
            grid = _regular_grid(series[name], choices, found[name])
            _require_step(grid, grids.get(longest, grid), longest)
        except LfnetError as error:
            if name == longest or loads[name] >= _FEW_LOADS:
                raise LfnetError(f"In series {name!r}: {error}") from error
            continue
        grids[name], rows = grid, rows + len(grid.cells)
        require_table_within(rows, grid.cells.shape[1] - len(BOOKKEEPING), "The time grid of all series")
        # Where a series happens to begin must not decide whether its stamps are moved.
        choices = replace(choices, stamps=choices.stamps or str(found[name].resolved.get("stamps", "start")))
    if not grids:
        raise LfnetError(f"None of the series {listing(series)} has any load. Check data.series.")
    if left_out := [name for name in series if name not in grids]:
        warn(f"Series with too little load to read are left out: {listing(left_out)}.")
    findings.absorb({name: found[name] for name in series if name in grids})
    return {name: grids[name] for name in series if name in grids}


def _require_step(grid: Grid, model: Grid, name: str) -> None:
    if grid.step != model.step:
        raise LfnetError(
            f"The step is {step_text(grid.step)}, but that of {name!r} is {step_text(model.step)}. "
            f"Set data.resample={step_text(max(grid.step, model.step))} (--resample), or leave one out."
        )


def _regular_grid(records: Records, choices: Choices, findings: Findings) -> Grid:
    cells, zone = as_intervals(records, choices, findings)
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
