"""What reading a file gives."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from lfnet.data.reading.choices import step_text
from lfnet.data.reading.findings import Repair
from lfnet.data.reading.grid import AS_FILED, START, SUSPECT, SUSPICIONS, Grid
from lfnet.data.reading.layout import unique_names
from lfnet.data.reading.zones import as_index


@dataclass(frozen=True, eq=False)
class Reading:
    """A load file as it was read.

    `frame` is regular, indexed by the start of each interval, with `load` first and NaN for what is unknown
    or must not be scored. `target` and `time` are the file's own names; several time columns are joined by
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
    _grid: Grid = field(repr=False)

    def summary(self) -> list[str]:
        """The short form, as lines of plain text."""
        last = self.frame["load"].last_valid_index()
        future = int((self.frame.index > last).sum())
        series = f" of {self.options['series']!r}" if "series" in self.options else ""
        zone = f", {self.frame.index.tz}" if self.frame.index.tz else ""
        read = (
            f"Load {self.target!r}{series}, time {self.time!r}: {len(self.frame) - future:,} steps of "
            f"{step_text(self.step.total_seconds())}, {self.frame.index[0]:%Y-%m-%d %H:%M} to "
            f"{last:%Y-%m-%d %H:%M}{zone}" + (f", then {future:,} without load." if future else ".")
        )
        return [read, *self.notes, *(f"Found {repair}." for repair in self.repairs)]

    def as_filed(self) -> pd.DataFrame:
        """`timestamp`, each load as the file has it, the other columns, and why a load is `suspect`."""
        grid = self._grid
        cells = pd.concat([grid.cells, grid.surplus], ignore_index=True)
        starts, suspect = cells[START].to_numpy(), cells[SUSPECT].fillna(0).to_numpy(int)
        # The second pass of an hour follows all of the first.
        is_repeat = suspect == SUSPICIONS.index("repeated hour")
        order = np.argsort(np.where(is_repeat, starts // 3600 * 3600 + 3599, starts), kind="stable")
        table = cells[list(self.frame)].assign(load=cells[AS_FILED])
        table.insert(0, "timestamp", as_index(starts, grid.zone))
        table[unique_names([*table, "suspect"], table.shape[1] + 1)[-1]] = np.array(SUSPICIONS)[suspect]
        return table.iloc[order].reset_index(drop=True)
