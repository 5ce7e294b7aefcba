"""What an adapting model remembers of its own forecasts, and the weights and bands that follow from that."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np
import pandas as pd

from lfnet.data.task import DAY, Task
from lfnet.ensemble.combiner import recent_weights
from lfnet.ensemble.correction import Correction
from lfnet.members.tables import Table, rows_of, stacked
from lfnet.scoring.intervals import signed_factors

MOST_VALUES = 100_000  # of a series' errors, which bounds the record where forecasts start at every step
PRIOR_DAYS = {"day": 3.0, "step": 0.3}  # a day of forecasts from every step says more than one forecast
TINY = 1e-9


@dataclass(frozen=True, eq=False)
class Adaptation:
    """`records` has a row for each forecast of a series whose horizon is over, oldest first:

    `end`, its horizon's, in seconds; `products` (M, M) of the members' errors and their mean `size`; the blend's
    `errors` (width,); `surprises` (width,), the forecast's over the error scale; and `scores` (width,), those
    over the recent ones.
    """

    priors: dict[str, float]  # the weights before any error is known
    since: int  # the instant from which a series without a record is learned
    records: dict[str, Table] = field(default_factory=dict)
    days: int = 180  # that the weights and the bands look back
    weight_half_life: float = 20.0
    prior_days: float = PRIOR_DAYS["day"]  # of evidence for the priors
    day_half_life: float = 3.0  # of the size of whole days' surprises
    step_half_life: float = 40.0  # of each step's share in it
    steady_days: float = 6.0  # of the usual size, beside the recent days
    steady_steps: float = 20.0  # days of an equal share
    largest_surprise: float = (
        6.0  # times the median forecast's, so that an outage does not linger in the bands
    )

    @classmethod
    def of(cls, priors: Mapping[str, float], since: pd.Timestamp, task: Task, firmness: float = 1.0) -> Self:
        """The `priors` count for `firmness` times the usual days."""
        total = sum(priors.values())
        shares = {key: prior / total for key, prior in priors.items() if prior}
        return cls(shares, int(since.timestamp()), prior_days=firmness * PRIOR_DAYS[task.every])

    def learned_until(self, series: str) -> int:
        return int(self.records[series]["end"][-1]) if series in self.records else self.since

    def reach(self, task: Task, correct_days: int) -> int:
        """The rows of a record that a forecast reads."""
        if task.every == "day":
            return max(self.days, correct_days)
        return min(self.days * task.day, max(MOST_VALUES // task.horizon, task.day))


class Walk:
    """One series' forecasts in time order. Each reads the rows that had ended `as_of`, and the `new` ones join them."""

    def __init__(
        self,
        settings: Adaptation,
        series: str,
        reach: int,
        daily: int,
        ends: np.ndarray,
        as_of: np.ndarray,
        new: np.ndarray,
    ) -> None:
        self.settings, self.reach, self.daily, self.as_of, self.new = settings, reach, daily, as_of, new
        self._old = settings.records.get(series, {})
        self.record = stacked(self._old, {"end": ends[new]})

    def weights(self, errors: np.ndarray) -> np.ndarray:
        """(B, M), for the members' scaled `errors` (B, width, M), NaN where unknown."""
        settings, prior = self.settings, np.array([*self.settings.priors.values()])
        measured, errors = (~np.isnan(errors[..., 0])).sum(axis=1).clip(1), np.nan_to_num(errors)
        sizes = (np.abs(errors) @ prior).sum(axis=1) / measured + TINY
        # Over its own size, a day's squared error counts as an absolute one does.
        products = np.einsum("bsi,bsj->bij", errors, errors) / (measured * sizes)[:, None, None]
        self._add(products=products, size=sizes)
        weights = np.tile(prior, (len(errors), 1))
        for rows, past, ages in self._pasts():
            fading = self._fading(ages, settings.weight_half_life)
            evidence = np.tensordot(fading, past["products"], 1) / np.average(past["size"], weights=fading)
            weights[rows] = recent_weights(evidence, prior, settings.prior_days)
        return weights

    def corrections(self, errors: np.ndarray, correction: Correction) -> np.ndarray:
        """(B, width), for the blend's scaled `errors`."""
        self._add(errors=errors.astype(np.float32))
        shifts = np.zeros(errors.shape)
        for rows, past, ages in self._pasts() if correction.days else ():
            shifts[rows] = correction.drift(past["errors"][ages < correction.days - 0.5].astype(float))
        return shifts

    def widenings(self, surprises: np.ndarray) -> np.ndarray:
        """(B, width): by how much the last errors call for more than the error scale. `surprises` are over it."""
        settings, factors = self.settings, np.ones(surprises.shape)
        self._add(surprises=surprises.astype(np.float32))
        sizes = np.abs(self.record["surprises"]).astype(float)
        self.record |= {"measured": ~np.isnan(sizes), "sizes": np.nan_to_num(sizes)}
        for rows, past, ages in self._pasts():
            means = past["sizes"].sum(axis=1) / past["measured"].sum(axis=1).clip(1)
            past["sizes"] = past["sizes"].clip(max=settings.largest_surprise * np.median(np.append(means, 1)))
            usual = (past["sizes"].sum() + 1) / (past["measured"].sum() + 1)
            quick, slow = (
                self._fading(ages, days) for days in (settings.day_half_life, settings.step_half_life)
            )
            counts = quick @ past["measured"]
            day = ((quick @ past["sizes"]).mean() + settings.steady_days * usual) / (
                counts.mean() + settings.steady_days
            )
            sums, counts = slow @ past["sizes"], slow @ past["measured"]
            steps = (sums / (sums.sum() / (counts.sum() + TINY) + TINY) + settings.steady_steps) / (
                counts + settings.steady_steps
            )
            factors[rows] = day * steps
        del self.record["measured"], self.record["sizes"]
        self._add(scores=(surprises / factors).astype(np.float32))
        return factors

    def quantile_factors(self, levels: Sequence[float], pooled: np.ndarray, fewest: int) -> np.ndarray:
        """(B, levels). While the series has under `fewest` scores of its own, the `pooled` ones join them."""
        factors = np.full((len(self.as_of), len(levels)), np.nan)
        for rows, past, _ in self._pasts() if len(levels) else ():
            scores = past["scores"][~np.isnan(past["scores"])]
            factors[rows] = signed_factors(
                scores if len(scores) >= fewest else np.append(scores, pooled), levels
            )
        if (first := np.isnan(factors).any(axis=1)).any():
            factors[first] = signed_factors(pooled, levels)
        return factors

    def _add(self, **columns: np.ndarray) -> None:
        self.record |= stacked(self._old, rows_of(columns, self.new))

    def _pasts(self) -> Iterator[tuple[np.ndarray, Table, np.ndarray]]:
        """The forecasts that have the same past, that past, and its rows' age in days behind the latest."""
        ends = self.record["end"]
        usable = np.searchsorted(ends, self.as_of, side="right")
        for count in np.unique(usable[usable > 0]):
            past = rows_of(self.record, slice(max(0, count - self.reach), count))
            yield usable == count, past, (ends[count - 1] - past["end"]) / DAY

    def _fading(self, ages: np.ndarray, half_life: float) -> np.ndarray:
        """Weights that count in days, however many forecasts a day has."""
        return 0.5 ** (ages / half_life) / self.daily
