"""To one row for each step: stamps that miss the grid, and rows that share a time."""

from datetime import tzinfo

import numpy as np
import pandas as pd

from lfnet.data.reading.choices import DAY, step_text
from lfnet.data.reading.findings import Findings
from lfnet.data.reading.quality.grid import LENGTH, ROW, START, SUSPECT, SUSPICIONS
from lfnet.data.reading.quality.intervals import commonest
from lfnet.data.reading.time.zones import as_time
from lfnet.errors import LfnetError


def on_grid(
    cells: pd.DataFrame, zone: tzinfo | None, may_average: bool, findings: Findings
) -> pd.DataFrame | None:
    """The rows on the grid, with a logger's few seconds of drift undone. None if there is no grid."""
    starts, lengths, rows = cells[START].to_numpy(), cells[LENGTH].to_numpy(), cells[ROW].to_numpy()
    loaded = cells["load"].notna().to_numpy()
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
    for kind, odd, detail in (
        ("drifting stamp", drifting, "moved to the grid"),
        ("off the grid", off & loaded, "left out"),
    ):
        if odd.any():
            findings.repair(kind, rows[odd], detail, as_time(starts[odd][0], zone))
    cells[START] = nearest
    return cells[~off]


def merged(cells: pd.DataFrame, zone: tzinfo | None, findings: Findings) -> tuple[pd.DataFrame, pd.DataFrame]:
    """One row for each start, and the further rows that contradict it. Contradicted load is blank."""
    starts = cells[START].to_numpy()
    if (np.diff(starts) > 0).all():
        return cells, cells[:0]
    is_later = cells.duplicated(START).to_numpy()
    firsts = cells.groupby(starts).first()
    differs = cells["load"].notna().to_numpy() & (
        cells["load"].to_numpy() != firsts["load"][starts].to_numpy()
    )
    conflicts = cells[differs].drop_duplicates([START, "load"])
    disputed = np.isin(firsts[START], conflicts[START])
    if disputed.sum() > max(0.3 * len(firsts), 2):
        first = firsts[disputed].iloc[0]
        raise LfnetError(
            f"{disputed.sum():,} times have several loads, first {as_time(first[START], zone)} in "
            f"{findings.where(first[ROW])} and {findings.where(conflicts[ROW].iloc[0])}. "
            "Name all time columns with data.time, check for AM and PM, or name the series' column with data.series."
        )
    for kind, odd, detail in (
        ("duplicate row", cells[is_later & ~differs], "the same time again, with no other load; used once"),
        ("conflicting duplicate", conflicts, "the same time with another load; left blank"),
    ):
        if len(odd):
            findings.repair(kind, odd[ROW].to_numpy(), detail, as_time(odd[START].iloc[0], zone))
    conflicts[SUSPECT] = firsts.loc[disputed, SUSPECT] = SUSPICIONS.index("duplicate")
    firsts.loc[disputed, "load"] = np.nan
    return firsts, conflicts
