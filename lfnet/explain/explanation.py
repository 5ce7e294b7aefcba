"""What `Forecaster.explain` returns."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lfnet.data.series import ONLY
from lfnet.ensemble.outlook import Outlook
from lfnet.explain.parts import split, weights_of
from lfnet.explain.similar import similar_days
from lfnet.explain.summary import MOST_SERIES, SeriesView, summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class ForecastExplanation:
    """Why a forecast is what it is. `Forecaster.explain` builds it, and printing it gives a summary.

    Attributes:
        table: that of `predict`, followed by `reference`, the load at the same time a week earlier; the parts
            `recent_load`, `temperature`, `sun`, `calendar` and `other`, which add up to the forecast less the
            reference; and each member's own forecast under its name.
        weights: a row for each series, with each member's weight in the blend.
        similar_days: up to five past days of each series, the most similar first: `date`; `distance`, which is 1
            for the median past day; `mean_load`, `peak_load` and `mean_temperature`, where the file has that
            day; and `rescaled_peak`, the peak at today's level, where the model has stored it.

    Example:
        >>> from lfnet import Forecaster
        >>> from lfnet.data.synthetic import synthetic_load
        >>> frame = synthetic_load(60, "1h")
        >>> frame.loc[frame.index[-24] :, "load"] = float("nan")
        >>> why = Forecaster("kernel", "none", progress=False).fit(frame).explain(frame)
        >>> parts = why.table[["reference", "recent_load", "temperature", "sun", "calendar", "other"]]
        >>> bool((parts.sum(axis=1) - why.table["forecast"]).abs().max() < 1e-9), len(why.similar_days)
        (True, 5)
        >>> why.figure().savefig("why.png")
    """

    table: pd.DataFrame
    weights: pd.DataFrame
    similar_days: pd.DataFrame
    _curves: dict[str, pd.DataFrame] = field(default_factory=dict)  # of each series' similar days

    def figure(self) -> "Figure":
        """Returns a matplotlib figure of the forecast, its parts, members and similar days, for up to four series."""
        from lfnet.explain.picture import explanation_figure

        return explanation_figure(list(self._views()), len(self._curves))

    def __repr__(self) -> str:
        return summary(list(self._views()), len(self._curves))

    def _views(self) -> Iterator[SeriesView]:
        for name, curves in list(self._curves.items())[:MOST_SERIES]:
            table, weights, days = (
                rows if name == ONLY else rows[rows["series"] == name].drop(columns="series")
                for rows in (self.table, self.weights, self.similar_days)
            )
            yield SeriesView(name, table, weights.iloc[0].dropna(), days, curves)


def explained(outlook: Outlook) -> ForecastExplanation:
    issued, table, weights = outlook.issued, outlook.table(), weights_of(outlook)
    names, columns, shares = outlook.dataset.at(outlook.origins).series, split(outlook, weights), {}
    for key, values in weights.items():
        # The key of lightgbm alone is "network", and a user's member may be called anything.
        label = issued.model.members[key].name
        label = f"{label}_member" if label in (*table, *columns, "series") else label
        columns[label] = np.where(np.isnan(values)[:, None], np.nan, issued.forecasts[key])
        shares[label] = values
    table = table.join(outlook.table(columns)[list(columns)])
    similar = {name: similar_days(outlook, number) for number, name in enumerate(names)}
    days = pd.concat([found.table.assign(series=name) for name, found in similar.items()], ignore_index=True)
    unnamed = [] if "series" in table else ["series"]
    return ForecastExplanation(
        table,
        pd.DataFrame(shares | {"series": names}).drop(columns=unnamed),
        days.drop(columns=unnamed),
        {name: found.curves for name, found in similar.items()},
    )
