"""From the records of each series to its regular grid, with the blanks in it reported."""

from dataclasses import replace

import numpy as np

from lfnet.data.reading.choices import DAY, Choices, step_text
from lfnet.data.reading.findings import Findings, listing
from lfnet.data.reading.limits import require_table_within
from lfnet.data.reading.quality.alignment import aligned
from lfnet.data.reading.quality.faults import mark_faults
from lfnet.data.reading.quality.grid import AS_FILED, BOOKKEEPING, LENGTH, ROW, Grid, after_the_last, averaged
from lfnet.data.reading.quality.increases import as_increases
from lfnet.data.reading.quality.intervals import as_intervals
from lfnet.data.reading.quality.zeros import Joined
from lfnet.data.reading.records import Records
from lfnet.data.series import ONLY
from lfnet.errors import LfnetError, warn

_FEW_LOADS = 24  # a series with fewer may not show its step, and must not stop the others


def series_grids(
    series: dict[str, Records], choices: Choices, findings: Findings, joined: Joined | None
) -> dict[str, Grid]:
    """Each series on a grid of its own, all with one step, one clock and one side of the stamps."""
    if ONLY in series:
        return {ONLY: _regular_grid(ONLY, series[ONLY], choices, findings, joined)}
    loads = {name: records.values["load"].count() for name, records in series.items()}
    longest, *others = sorted(series, key=lambda name: -loads[name])
    grids: dict[str, Grid] = {}
    found = findings.split(series)
    rows = 0
    for name in filter(loads.get, (longest, *others)):
        try:
            grid = _regular_grid(name, series[name], choices, found[name], joined)
            if grid.step != (step := grids.get(longest, grid).step):
                raise LfnetError(
                    f"The step is {step_text(grid.step)}, but that of {longest!r} is {step_text(step)}. "
                    f"Set data.resample={step_text(max(grid.step, step))} (--resample), or leave one out."
                )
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


def _regular_grid(
    name: str, records: Records, choices: Choices, findings: Findings, joined: Joined | None
) -> Grid:
    hinted = choices.hinted_step
    if records.totals is None:
        cells, zone = as_intervals(records, choices, findings)
    else:
        cells, zone = as_increases(records, records.totals, choices.resample or hinted, choices, findings)
    step = float(cells[LENGTH].max())
    if step > DAY:
        raise LfnetError(
            f"The rows are {step_text(step)} apart, and a step is at most a day. Check data.time."
        )
    wanted = choices.resample or (hinted if hinted > step or records.totals is not None else None)
    grid, skipped = aligned(cells, step, wanted, zone, findings)
    _report_blanks(grid, skipped, findings)
    mark_faults(grid, name, choices.zeros, joined, findings)
    if wanted and wanted > grid.step:
        findings.note(f"Steps of {step_text(grid.step)} are averaged to {step_text(wanted)}.")
        grid = averaged(grid.cells, np.full(len(grid.cells), grid.step), wanted, grid.zone, findings)
    if wanted:
        findings.resolved["resample"] = step_text(wanted)
    return _from_first_load(grid, findings)


def _report_blanks(grid: Grid, skipped: np.ndarray, findings: Findings) -> None:
    filed = grid.cells[AS_FILED].to_numpy()
    inside = ~after_the_last(filed) & ~_before_the_load(grid)
    absent = grid.cells[ROW].isna().to_numpy()
    in_skipped = np.isin(grid.starts, skipped[:, None] + np.arange(0, 3600, grid.step))
    grid.report("skipped hour", in_skipped, "the clock went forward; left blank", findings)
    grid.report("gap", inside & absent & ~in_skipped, "steps without a row; left blank", findings)
    grid.report("missing load", inside & ~absent & np.isnan(filed) & ~in_skipped, "left blank", findings)


def _before_the_load(grid: Grid) -> np.ndarray:
    """The blank steps at the start, if they are more than a day."""
    leading = ~np.logical_or.accumulate(grid.cells[AS_FILED].notna().to_numpy())
    return leading & (leading.sum() * grid.step > DAY)


def _from_first_load(grid: Grid, findings: Findings) -> Grid:
    if np.isnan(grid.load).all():
        if (grid.cells[AS_FILED] == 0).any():
            raise LfnetError(
                "All of the load is zero, and is taken as missing. Check data.target and data.zeros."
            )
        raise LfnetError(
            f"No step of {step_text(grid.step)} has all of its load. Give more rows, or a finer step."
        )
    if (leading := _before_the_load(grid)).any():
        grid.report("before the first load", leading, "left out", findings)
        grid.cells = grid.cells[~leading].reset_index(drop=True)
    return grid
