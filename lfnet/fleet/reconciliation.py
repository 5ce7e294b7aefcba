"""Moves the forecasts of a hierarchy by as little as makes them add up.

This is weighted least squares with structural scaling, each series weighted by its own error scale. On a tree it
takes one pass up and one down, so only the totals are held, and the other series are read one at a time.
"""

from collections.abc import Callable, Iterable, Iterator

import numpy as np
import pandas as pd

from lfnet.fleet.tables import SCALE, moved, origin_seconds
from lfnet.fleet.totals import NEVER, Span, Totals, added

TINY = 1e-12

Lookup = Callable[[str], pd.DataFrame | None]


def reconciled(totals: Totals, names: Iterable[str], table_of: Lookup) -> Iterator[tuple[str, pd.DataFrame]]:
    """The tables of these `names` and of the totals. If there are any, the forecast from before is `unreconciled`."""
    hierarchy = totals.hierarchy
    parent_of = {part: total for total, parts in hierarchy.parts.items() for part in parts}
    best: dict[str, pd.DataFrame] = {}  # each total's table, by its own forecast and those below it
    below: dict[str, pd.DataFrame] = {}  # the sum of its parts' tables, where all of them have a forecast

    def estimate(name: str) -> pd.DataFrame | None:
        return best.get(name) if name in hierarchy.parts else _as_estimate(table_of(name))

    for total, parts in hierarchy.parts.items():
        below[total] = _whole_sum(map(estimate, parts), [totals.spans.get(part, NEVER) for part in parts])
        if len(found := _joined(_as_estimate(table_of(total)), below[total])):
            best[total] = found

    per_variance: dict[str, pd.Series] = {}  # by how much each total's parts must move

    def shifted(name: str, table: pd.DataFrame) -> pd.DataFrame:
        if (shift := per_variance.get(parent_of.get(name, ""))) is None:
            return table
        return moved(table, (shift.reindex(table.index) * table["variance"]).fillna(0.0))

    for total in (total for total in reversed(hierarchy.parts) if total in best):
        best[total], parts_sum = shifted(total, best[total]), below.pop(total)
        if len(parts_sum):
            per_variance[total] = (best[total]["forecast"] - parts_sum["forecast"]) / parts_sum["variance"]

    # A forecast that would go below zero has stopped there, so the totals are summed once more.
    sums: dict[str, pd.DataFrame] = {}
    for name in [*(name for name in names if name not in hierarchy.parts), *best]:
        if (table := estimate(name)) is None:
            continue
        if name not in best:
            table = shifted(name, table)
        elif name in per_variance:
            whole = sums.pop(name)["forecast"].reindex(per_variance[name].dropna().index)
            table = moved(table, (whole.reindex(table.index) - table["forecast"]).fillna(0.0))
        if name in parent_of:
            sums[parent_of[name]] = added(sums.get(parent_of[name], pd.DataFrame()), table[["forecast"]])
        yield name, table.drop(columns=["variance", "size", *["unreconciled"] * (not hierarchy.parts)])


def _as_estimate(table: pd.DataFrame | None) -> pd.DataFrame | None:
    if table is None:
        return None
    size = table[SCALE] + TINY
    return table.assign(unreconciled=table["forecast"], variance=size, size=size)


def _whole_sum(tables: Iterable[pd.DataFrame | None], spans: list[Span]) -> pd.DataFrame:
    """Only of the rows in which no part that is open at the origin lacks a forecast."""
    whole = pd.DataFrame()
    for table, (first, last) in zip(tables, spans, strict=True):
        if table is not None:
            origins = origin_seconds(table)
            is_open = (first < origins) & (origins <= last)
            whole = added(
                whole,
                table.assign(open=is_open * 1.0, unknown=table.get("actual", table[SCALE]).isna() * 1.0),
            )
    if not len(whole):
        return whole
    firsts, lasts, origins = *np.sort(spans, axis=0).T, origin_seconds(whole)
    whole = whole[whole["open"] == np.searchsorted(firsts, origins) - np.searchsorted(lasts, origins)]
    if "actual" in whole:
        whole = whole.assign(actual=whole["actual"].where(whole["unknown"] == 0))
    return whole.drop(columns=["open", "unknown"])


def _joined(own: pd.DataFrame | None, parts: pd.DataFrame) -> pd.DataFrame:
    """A total's own forecast counts as much as one of the size of all its series together."""
    if own is None or not len(parts):
        return parts if own is None else own
    same = parts.reindex(own.index)
    size = same["size"].fillna(own["size"])
    share = (size / (size + same["variance"])).fillna(0.0)  # of the parts' sum
    own = moved(own, (share * (same["forecast"] - own["forecast"])).fillna(0.0))
    own = own.assign(size=size, variance=size * (1 - share))
    return pd.concat([own, parts.drop(own.index, errors="ignore")]).sort_index()
