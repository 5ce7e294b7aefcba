"""Data with a time zone, for a model that learned its days without one."""

from datetime import tzinfo

import pandas as pd

from lfnet.data.series import ONLY, by_series


def without_zone(frame: pd.DataFrame, step: pd.Timedelta) -> pd.DataFrame:
    """By the clock on the wall. Of a repeated hour the first stays, and a skipped one repeats the row before."""
    parts = []
    for name, rows in by_series(frame.tz_localize(None)).items():
        index = pd.date_range(rows.index[0], rows.index.max(), freq=step, name=rows.index.name)
        regular = rows[~rows.index.duplicated()].sort_index().reindex(index, method="ffill")
        parts.append(regular if name == ONLY else regular.assign(series=name))
    return pd.concat(parts)


def with_zone(table: pd.DataFrame, zone: tzinfo) -> pd.DataFrame:
    """A forecast table by the wall clock, with a repeated hour twice and without a skipped one."""
    table = table.assign(origin=table["origin"].dt.tz_localize(zone, [True] * len(table), "shift_forward"))
    both = [
        table.assign(timestamp=table["timestamp"].dt.tz_localize(zone, [is_first] * len(table), "NaT"))
        for is_first in (True, False)
    ]
    rows = pd.concat(both).dropna(subset="timestamp").drop_duplicates()
    rows = rows.assign(order=pd.factorize(rows["series"])[0] if "series" in rows else 0)
    return rows.sort_values(["order", "timestamp"], ignore_index=True).drop(columns="order")
