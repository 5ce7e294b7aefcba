"""The regular grid on which records come to lie, and its coarsening."""

from dataclasses import dataclass
from datetime import tzinfo

import numpy as np
import pandas as pd

from lfnet.data.reading.choices import DAY
from lfnet.data.reading.findings import Findings
from lfnet.data.reading.limits import require_table_within
from lfnet.data.reading.time.zones import as_time, to_wall

# Bookkeeping that travels with the values. A number cannot clash with a column's name, which is text.
START, ROW, AS_FILED, SUSPECT = range(4)
BOOKKEEPING = [START, ROW, AS_FILED, SUSPECT]
LENGTH, TAG = 4, 5  # of records that are not yet on the grid
SUSPICIONS = ("", "duplicate", "repeated hour", "stuck", "dead meter", "zero", "spike")


@dataclass
class Grid:
    cells: pd.DataFrame  # one row a step: the values and the bookkeeping
    step: float
    zone: tzinfo | None
    surplus: pd.DataFrame  # rows of the file whose step another row has taken

    @property
    def starts(self) -> np.ndarray:
        return self.cells[START].to_numpy()

    @property
    def load(self) -> np.ndarray:
        return self.cells["load"].to_numpy()

    def report(self, kind: str, steps: np.ndarray, detail: str, findings: Findings) -> None:
        if steps.any():
            rows = self.cells[ROW].ffill().bfill().to_numpy()[steps]
            findings.repair(kind, rows, detail, as_time(self.starts[steps][0], self.zone))

    def mark(
        self, kind: str, steps: np.ndarray, detail: str, findings: Findings, blank: bool = False
    ) -> None:
        if steps.any():
            self.report(kind, steps, detail, findings)
            self.cells.loc[steps, SUSPECT] = SUSPICIONS.index(kind)
            if blank:
                self.cells.loc[steps, "load"] = np.nan


def runs(is_in: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The starts and the ends of the stretches that are true."""
    edges = np.diff(is_in.astype(np.int8), prepend=0, append=0)
    return np.flatnonzero(edges > 0), np.flatnonzero(edges < 0)


def after_the_last(load: np.ndarray) -> np.ndarray:
    return ~np.logical_or.accumulate(np.isfinite(load)[::-1])[::-1]


def report_rows(kind: str, cells: pd.DataFrame, detail: str, zone: tzinfo | None, findings: Findings) -> None:
    if len(cells):
        findings.repair(kind, cells[ROW].to_numpy(), detail, as_time(cells[START].iloc[0], zone))


def filled_out(cells: pd.DataFrame, step: float) -> pd.DataFrame:
    """Rows with distinct, sorted starts on one grid, with a blank row for each step between them."""
    starts = cells[START].to_numpy()
    positions = np.round((starts - starts[0]) / step).astype(np.int64)
    require_table_within(positions[-1] + 1, cells.shape[1] - len(BOOKKEEPING), "The time grid")
    full = cells.set_axis(positions).reindex(pd.RangeIndex(positions[-1] + 1))
    full[START] = starts[0] + step * np.arange(len(full))
    return full


def averaged(
    cells: pd.DataFrame, lengths: np.ndarray | None, step: float, zone: tzinfo | None, findings: Findings
) -> Grid:
    """Means over a coarser step. With the rows' `lengths`, load that covers only part of a step is blank."""
    starts = cells[START].to_numpy()
    wall = to_wall(starts, zone)
    # A day is the local one, whatever its length. Shorter steps count from the first local midnight.
    bins = wall - wall % DAY if step == DAY else starts - (starts - starts[0] + wall[0]) % step
    groups = cells.groupby(bins)
    means = groups.mean()
    means[START], means[ROW], means[SUSPECT] = means.index, groups[ROW].first(), groups[SUSPECT].max()
    partial = np.zeros(len(means), bool)
    if lengths is not None:
        covered = pd.Series(lengths * cells["load"].notna().to_numpy()).groupby(bins).sum()
        needed = np.full(len(means), float(step))
        if step == DAY and zone is not None:
            needed -= pd.Series(wall - starts).groupby(bins).agg(lambda o: o.iloc[-1] - o.iloc[0]).to_numpy()
        partial = (covered.to_numpy() < needed) & means["load"].notna().to_numpy()
        means.loc[partial, "load"] = np.nan
    means[AS_FILED] = means["load"]
    grid = Grid(filled_out(means, step), step, None if step == DAY else zone, means.iloc[:0])
    is_partial = np.isin(grid.starts, means[START][partial])
    grid.report("partial step", is_partial, "not all of its load is known; left blank", findings)
    return grid
