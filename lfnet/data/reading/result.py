"""What reading a file gives."""

from collections.abc import Iterator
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
    """What `read` returns: the load, how it was read, and what was repaired.

    Args:
        frame: a row for each step, indexed by its start. `load` comes first, and is NaN where it is unknown
            or must not be scored. Named series follow each other, told apart by a last column, `series`.
        target, time: the file's names for the load and the time; several columns are joined by commas.
        step: the time from one row to the next.
        known: the columns that count as known in advance by default, such as weather and holidays.
        ignored: the file's columns that are not in the frame, and what each is, such as "id" or "text".
        repairs: each kind of fault that was found, with its `kind`, `count`, `first_row` and `detail`.
        notes: sentences on what was assumed, and on the option that changes it.
        options: what was given or detected. It can be saved as JSON and passed to `read` as `hints`.
        _grids: internal; the rows of each series, with their places in the file.

    Example:
        >>> from lfnet.data.reading import read
        >>> reading = read(pd.Series([5, None, 7], pd.date_range("2024-01-01", periods=3)))
        >>> [(repair.kind, repair.count) for repair in reading.repairs]
        [('missing load', 1)]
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
        """Says what was read.

        Returns:
            Lines of plain text: the columns, step and period, then each note, then each repair.

        Example:
            >>> from lfnet.data.reading import read
            >>> read(pd.Series([5, 6], pd.date_range("2024-01-01", periods=2))).summary()
            ["Load 'load', time 'timestamp': 2 steps of 1d, 2024-01-01 00:00 to 2024-01-02 00:00."]
        """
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
        """Says which of the latest loads are suspect: spikes, zeros, and those of a stuck or dead meter.

        Args:
            steps: how many steps to look back from each series' last load. Later rows are always included.

        Returns:
            A sentence for each series and kind of fault.

        Example:
            >>> from lfnet.data.reading import read
            >>> load = pd.Series([*range(50, 70), 0], pd.date_range("2024-01-01", periods=21))
            >>> read(load).recent_faults(7)[0].split(",")[0]
            'The recent load has 1 suspect values (dead meter)'
        """
        return [line for _, _, line in self._recent_faults(steps)]

    def _recent_faults(self, steps: int) -> Iterator[tuple[str, pd.DatetimeIndex, str]]:
        """With each sentence, its series and the times."""
        for name, grid in self._grids.items():
            first = max(0, np.flatnonzero(np.isfinite(grid.load)).max(initial=0) + 1 - steps)
            suspect = grid.cells[SUSPECT].fillna(0).to_numpy(int)[first:]
            for kind in np.unique(suspect[suspect > SUSPICIONS.index("repeated hour")]):
                rows = first + np.flatnonzero(suspect == kind)
                fate = "kept in the data" if np.isfinite(grid.load[rows]).all() else "taken as missing"
                times = as_index(grid.starts[rows], grid.zone)
                line = (
                    f"The recent load{'' if name == ONLY else f' of {name!r}'} has {len(rows)} suspect values "
                    f"({SUSPICIONS[kind]}), the first at {times[0]}; they are {fate}."
                )
                yield name, times, line

    def as_filed(self) -> pd.DataFrame:
        """Gives the rows in time order with the load as the file has it, also where `frame` leaves it blank.

        Returns:
            A table of `timestamp`, the frame's columns, and `suspect`, which names a load's fault or is empty.

        Example:
            >>> from lfnet.data.reading import read
            >>> load = pd.Series([*range(50, 70), 0], pd.date_range("2024-01-01", periods=21))
            >>> read(load).as_filed()[["load", "suspect"]].values[-1].tolist()
            [0.0, 'dead meter']
        """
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
