"""A weather forecast, corrected by how it has lately differed from the measurements."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from lfnet.data.filling import fill_forward

FEWEST_ERRORS = 30  # at a lead, for its slopes to be learned
PRIOR_ERRORS = 30.0  # the slopes are shrunk towards zero as if by so many more


@dataclass(frozen=True, eq=False)
class Record:
    """One series' rows (T,). Each value rests on its own row and earlier ones."""

    forecast: np.ndarray  # where it lacks, the measurement less the bias, or else the last one
    measured: np.ndarray
    best: np.ndarray  # the measurement, or else the forecast plus its bias
    mixed: np.ndarray  # what the load is taken to answer to
    # At the row's time of day, over the last weeks:
    bias: np.ndarray
    quick_bias: np.ndarray
    usual: np.ndarray  # the forecast's mean
    # Over all times of day:
    overreach: np.ndarray  # the slope of the error on the forecast's distance from the usual


@dataclass(frozen=True)
class WeatherCorrection:
    """The error that is expected at a lead is the bias at that time of day, plus a regression on `_signs`."""

    measured: str  # the column
    usual_bias: list[float]  # in training, at each step of the day
    slopes: list[list[float]]  # for each step from the origin
    lowest: float | None  # 0 for what has never been negative and is often zero, such as radiation
    # Of the measurement in what the load answers to; the rest is the forecast with its bias. One station, or a
    # reanalysis, may say less about a region than its forecast does.
    share: float = 1.0
    days: int = 28
    half_lives: Sequence[float] = (10.0, 2.5)  # days, of the bias and of the quick one
    prior_days: float = 1.0  # of `usual_bias`, beside the recent errors

    @classmethod
    def begun(cls, measured: str, forecast: pd.Series, values: pd.Series, day: int) -> Self:
        """With no slopes yet."""
        errors = (values - forecast).groupby(steps_of_day(values.index, day)).mean()
        lowest = 0.0 if values.min() == 0 else None
        return cls(measured, errors.reindex(range(day)).fillna(0).tolist(), [], lowest)

    def fitted(self, signs: np.ndarray, errors: np.ndarray) -> Self:
        """(B, L, P) and (B, L): what `signs` gave, and the errors that the bias left."""
        slopes = np.zeros((signs.shape[1], signs.shape[2]))
        for lead, (x, y) in enumerate(zip(signs.transpose(1, 0, 2), errors.T, strict=True)):
            if (known := ~np.isnan(y + x.sum(axis=1))).sum() >= FEWEST_ERRORS:
                gram = x[known].T @ x[known]
                penalty = np.diag(gram.diagonal() * PRIOR_ERRORS / known.sum() + 1e-9)
                slopes[lead] = np.linalg.solve(gram + penalty, x[known].T @ y[known])
        return replace(self, slopes=slopes.tolist())

    def record(self, forecast: np.ndarray, measured: np.ndarray, index: pd.DatetimeIndex) -> Record:
        day, errors = len(self.usual_bias), measured - forecast
        slow, quick = (0.5 ** (np.arange(self.days) / half_life) for half_life in self.half_lives)
        prior, is_pair = np.array(self.usual_bias)[steps_of_day(index, day)], ~np.isnan(errors)

        def total(values: np.ndarray, weights: np.ndarray = slow) -> np.ndarray:
            return _same_time_sums(np.where(is_pair, values, 0.0), weights, day)

        count = total(np.ones(len(errors)))
        bias = (total(errors) + self.prior_days * prior) / (count + self.prior_days)
        quick_count = total(np.ones(len(errors)), quick)
        quick_bias = (total(errors, quick) + self.prior_days * bias) / (quick_count + self.prior_days)
        best = np.where(np.isnan(measured), self._bounded(forecast + bias), measured)
        mixed = np.where(is_pair, self._bounded(measured - (1 - self.share) * (errors - bias)), best)
        # The measurements stand in for past forecasts that a file lacks.
        stand_in = fill_forward(np.where(np.isnan(forecast), measured - bias, forecast))
        has_value = ~np.isnan(stand_in)
        usual = _same_time_sums(np.nan_to_num(stand_in), slow, day) / np.maximum(
            _same_time_sums(has_value.astype(float), slow, day), 1e-9
        )
        weight = np.maximum(count, 1e-9)
        together, spread = (
            np.convolve(total(forecast * other) - total(forecast) * total(other) / weight, np.ones(day))[
                : len(errors)
            ]
            for other in (errors, forecast)
        )
        trust = count / (count + self.prior_days)
        overreach = trust * np.divide(together, spread, out=np.zeros(len(errors)), where=spread > 1e-6)
        return Record(stand_in, measured, best, mixed, bias, quick_bias, usual, overreach.clip(-1, 1))

    def signs(self, record: Record, origins: np.ndarray, coming: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For the forecasts `coming` (B, L) from the origins on: with their bias, and (B, L, P) signs of more error."""
        day, leads = len(self.usual_bias), np.arange(coming.shape[1])
        last_day = (origins[:, None] + np.arange(-day, 0)).clip(0)
        same_time = last_day[:, leads % day]
        bias, usual = record.bias[last_day], record.usual[last_day]  # (B, day)
        best = np.nan_to_num(record.best[last_day] - usual - bias)
        errors = np.nan_to_num(record.best[last_day] - record.forecast[last_day] - bias)
        away = coming - record.usual[same_time]
        whole = np.hstack([np.nan_to_num(record.forecast[last_day] - usual), away])
        signs = [
            record.quick_bias[same_time] - record.bias[same_time],
            away,
            record.overreach[last_day[:, -1:]] * away,
            *(_centred_means(whole, reach)[:, day:] for reach in (day // 12, day // 4, day // 2)),
            *(
                recent
                for past in (errors, best)
                for recent in (past[:, -1:], past.mean(axis=1, keepdims=True))
            ),
            best[:, leads % day],
        ]
        return coming + record.bias[same_time], np.stack(np.broadcast_arrays(*signs), axis=2)

    def corrected(self, record: Record, origins: np.ndarray, coming: np.ndarray) -> np.ndarray:
        """(B, L)."""
        unbiased, signs = self.signs(record, origins, coming)
        slopes = np.array(self.slopes)[np.arange(coming.shape[1]).clip(max=len(self.slopes) - 1)]
        return self._bounded(unbiased + self.share * (signs * slopes).sum(axis=2))

    def _bounded(self, values: np.ndarray) -> np.ndarray:
        return values if self.lowest is None else np.maximum(values, self.lowest)


def steps_of_day(index: pd.DatetimeIndex, day: int) -> np.ndarray:
    return index.tz_localize(None).as_unit("s").asi8 % 86_400 * day // 86_400


def _same_time_sums(values: np.ndarray, weights: np.ndarray, day: int) -> np.ndarray:
    """Of each row and those whole days before it. The memory ends, so a short file gives what a long one gives."""
    sums = np.zeros(len(values))
    for back, weight in zip(range(0, len(values), day), weights, strict=False):
        sums[back:] += weight * values[: len(values) - back]
    return sums


def _centred_means(values: np.ndarray, reach: int) -> np.ndarray:
    """(B, n): over `reach` steps to either side, as far as there are any."""
    sums, steps = np.pad(values.cumsum(axis=1), ((0, 0), (1, 0))), np.arange(values.shape[1])
    first, end = (steps - reach).clip(0), (steps + reach + 1).clip(max=len(steps))
    return (sums[:, end] - sums[:, first]) / (end - first)
