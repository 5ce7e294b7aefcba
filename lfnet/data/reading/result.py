"""What reading a file gives."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from lfnet.data.reading.choices import step_text
from lfnet.data.reading.columns.names import unique_names
from lfnet.data.reading.findings import Repair, listing
from lfnet.data.reading.quality.grid import AS_FILED, START, SUSPECT, SUSPICIONS, Grid, after_the_last
from lfnet.data.reading.time.zones import as_index
from lfnet.data.series import ONLY


@dataclass(frozen=True, eq=False)
class Reading:
    """A load file as it was read.

    `frame` is regular, indexed by the start of each interval, with `load` first and NaN for what is unknown
    or must not be scored. Named series follow each other in it, told apart by a last column, `series`.
    `target` and `time` are the file's own names; several time columns are joined by
    commas. `known` names the columns that are known in advance by default, and `ignored` says what each
    column outside the frame is. `options` can be saved as JSON and passed to `read` as `hints`.
    """

    frame: pd.DataFrame = field(repr=False)
    target: str
    time: str
    step: pd.Timedelta
    known: tuple[str, ...]
    ignored: dict[str, str]
    repairs: tuple[Repair, ...]
    notes: tuple[str, ...]
    options: dict[str, Any]
    _grids: dict[str, Grid] = field(repr=False)

    def summary(self) -> list[str]:
        """The short form, as lines of plain text."""
        is_future = np.concatenate([after_the_last(grid.load) for grid in self._grids.values()])
        last, future = self.frame.index[~is_future].max(), int(is_future.sum())
        series = f" of {self.options['series']!r}" if "series" in self.options else ""
        if ONLY not in self._grids:
            series = f" of {len(self._grids):,} series ({listing(self._grids, 5)})"
        target = repr(self.target) if isinstance(self.options["target"], str) else "columns"
        zone = f", {self.frame.index.tz}" if self.frame.index.tz else ""
        read = (
            f"Load {target}{series}, time {self.time!r}: {len(self.frame) - future:,} steps of "
            f"{step_text(self.step.total_seconds())}, {self.frame.index.min():%Y-%m-%d %H:%M} to "
            f"{last:%Y-%m-%d %H:%M}{zone}" + (f", then {future:,} without load." if future else ".")
        )
        return [read, *self.notes, *(f"Found {repair}." for repair in self.repairs)]

    def recent_faults(self, steps: int) -> list[str]:
        """A line for each kind of suspect load among a series' last `steps` loads or after them."""
        lines = []
        for name, grid in self._grids.items():
            first = max(0, np.flatnonzero(np.isfinite(grid.load)).max(initial=0) + 1 - steps)
            suspect = grid.cells[SUSPECT].fillna(0).to_numpy(int)[first:]
            for kind in np.unique(suspect[suspect > SUSPICIONS.index("repeated hour")]):
                rows = first + np.flatnonzero(suspect == kind)
                fate = "used as they are" if np.isfinite(grid.load[rows]).all() else "taken as missing"
                time = as_index(grid.starts[rows[:1]], grid.zone)[0]
                lines.append(
                    f"The recent load{'' if name == ONLY else f' of {name!r}'} has {len(rows)} suspect values "
                    f"({SUSPICIONS[kind]}), the first at {time}; they are {fate}."
                )
        return lines

    def as_filed(self) -> pd.DataFrame:
        """`timestamp`, each load as the file has it, the other columns, and why a load is `suspect`."""
        tables = [self._filed(grid, name) for name, grid in self._grids.items()]
        return pd.concat(tables, ignore_index=True)

    def _filed(self, grid: Grid, series: str) -> pd.DataFrame:
        cells = pd.concat([grid.cells, grid.surplus], ignore_index=True)
        starts, suspect = cells[START].to_numpy(), cells[SUSPECT].fillna(0).to_numpy(int)
        # The second pass of an hour follows all of the first.
        is_repeat = suspect == SUSPICIONS.index("repeated hour")
        order = np.argsort(np.where(is_repeat, starts // 3600 * 3600 + 3599, starts), kind="stable")
        table = cells.assign(series=series)[list(self.frame)].assign(load=cells[AS_FILED])
        table.insert(0, "timestamp", as_index(starts, grid.zone))
        table[unique_names([*table, "suspect"])[-1]] = np.array(SUSPICIONS)[suspect]
        return table.iloc[order]
