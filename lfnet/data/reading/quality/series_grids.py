"""Each series on a grid of its own, all with one step, one clock and one side of the stamps."""

from dataclasses import replace

from lfnet.data.reading.choices import Choices, step_text
from lfnet.data.reading.findings import Findings, listing
from lfnet.data.reading.limits import require_table_within
from lfnet.data.reading.quality.grid import BOOKKEEPING, Grid
from lfnet.data.reading.quality.regular import regular_grid
from lfnet.data.reading.records import Records
from lfnet.data.series import ONLY
from lfnet.errors import LfnetError, warn

_FEW_LOADS = 24  # a series with fewer may not show its step, and must not stop the others


def series_grids(series: dict[str, Records], choices: Choices, findings: Findings) -> dict[str, Grid]:
    if ONLY in series:
        return {ONLY: regular_grid(series[ONLY], choices, findings)}
    loads = {name: records.values["load"].count() for name, records in series.items()}
    longest, *others = sorted(series, key=lambda name: -loads[name])
    grids: dict[str, Grid] = {}
    found = {name: Findings(findings.files) for name in series}
    rows = 0
    for name in filter(loads.get, (longest, *others)):
        try:
            grid = regular_grid(series[name], choices, found[name])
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
