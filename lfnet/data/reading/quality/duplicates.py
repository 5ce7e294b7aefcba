"""Rows that share a time."""

from datetime import tzinfo

import numpy as np
import pandas as pd

from lfnet.data.reading.findings import Findings
from lfnet.data.reading.quality.grid import ROW, START, SUSPECT, SUSPICIONS
from lfnet.data.reading.time.zones import as_time
from lfnet.errors import LfnetError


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
