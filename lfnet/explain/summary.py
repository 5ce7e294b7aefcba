"""An explanation in a few lines of text."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lfnet.data.series import ONLY
from lfnet.explain.parts import PARTS

MOST_SERIES = 4  # in the text and in the picture; the tables have all
DIGITS = 4  # of the largest load
LABELS = {part: part.replace("_", " ") for part in PARTS} | {"other": "other inputs"}


@dataclass(frozen=True, eq=False)
class SeriesView:
    """One series' rows of an explanation's tables."""

    name: str
    table: pd.DataFrame
    weights: pd.Series  # of the members that took part
    days: pd.DataFrame
    curves: pd.DataFrame

    def amount(self, value: float, sign: str = "") -> str:
        """All of a series' loads get the same decimals."""
        largest = self.table[["forecast", "reference"]].abs().to_numpy().max() or 1.0
        decimals = max(0, DIGITS - 1 - int(np.floor(np.log10(largest))))
        rounded = round(value, decimals)
        return "" if np.isnan(value) else f"{rounded:{sign},.{decimals}f}" if rounded else "0"

    def headline(self) -> str:
        start, (forecast, reference) = (
            self.table["timestamp"].iloc[0],
            self.table[["forecast", "reference"]].mean(),
        )
        change = forecast - reference
        # A share says nothing of a load that crosses zero.
        share = f" ({abs(change) / reference:.1%})" if (self.table["reference"] > 0).all() else ""
        return (
            f"The forecast from {start:%a %Y-%m-%d %H:%M} averages {self.amount(abs(change))}{share} "
            f"{'less' if change < 0 else 'more'} than the load a week earlier"
        )


def summary(views: Sequence[SeriesView], count: int) -> str:
    """Of the first of `count` series."""
    rest = [f"These are the first {len(views)} of {count:,} series."] if count > len(views) else []
    return "\n\n".join([*("\n".join(_lines(view)) for view in views), *rest])


def _lines(view: SeriesView) -> list[str]:
    table, peak = view.table, view.table.loc[view.table["forecast"].idxmax()]
    parts = [["", "mean", f"peak, {peak['timestamp']:%a %H:%M}"]]
    for column, label in {"reference": "a week earlier", **LABELS, "forecast": "forecast"}.items():
        sign = "+" if column in PARTS else ""
        parts.append([label, *(view.amount(value, sign) for value in (table[column].mean(), peak[column]))])
    members = [["member", "mean", "weight"]]
    members += [
        [name, view.amount(table[name].mean()), f"{share:.0%}"] for name, share in view.weights.items()
    ]
    days = [["similar day", "distance", "mean", "peak", "rescaled peak", "temperature"]]
    for day in view.days.itertuples():
        loads = map(view.amount, (day.mean_load, day.peak_load, day.rescaled_peak))
        temperature = "" if np.isnan(day.mean_temperature) else f"{day.mean_temperature:.1f}"
        days.append([f"{day.date:%a %Y-%m-%d}", f"{day.distance:.2f}", *loads, temperature])
    title = ("" if view.name == ONLY else f"Series {view.name!r}. ") + f"{view.headline()}."
    similar = _aligned(days) if len(view.days) else ["  The file has no whole past horizon to compare with."]
    return [title, "", *_aligned(parts), "", *_aligned(members), "", *similar]


def _aligned(rows: list[list[str]]) -> list[str]:
    """Without the columns that have only their heading."""
    first, *others = (column for column in zip(*rows, strict=True) if any(column[1:]))
    cells = [[cell.ljust(max(map(len, LABELS.values())) + 2) for cell in first]]
    cells += [[cell.rjust(max(8, *map(len, column))) for cell in column] for column in others]
    return ["  " + "  ".join(row).rstrip() for row in zip(*cells, strict=True)]
