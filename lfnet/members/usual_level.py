"""The load's level as it would be without lasting changes.

A regression gains from knowing whether yesterday was high for its weather, since such days pass. The level against
the training mean would tell it, but would draw every forecast back to that mean after a lasting change. So the level
is explained by calendar and weather, and only what is left over beyond that of the last weeks is added.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from lfnet.data.outliers import MAD_TO_DEVIATION
from lfnet.members.base import AsOf
from lfnet.members.by_series import sun_names
from lfnet.members.regression import apply_ridge, fit_ridge

HINGES = (-1.5, -0.75, 0.0, 0.75, 1.5)
FEWEST_DAYS = 90  # fewer cannot tell the weather's part


@dataclass(frozen=True, eq=False)
class UsualLevel:
    coefficients: np.ndarray
    limit: float = np.inf  # of a day's distance from the last weeks; beyond lies a break, which will not pass
    days: int = 28

    @classmethod
    def fit(cls, known: AsOf) -> Self | None:
        """From one series' origins, a day apart."""
        if len(known) < FEWEST_DAYS:
            return None
        levels = _levels(known)
        model = cls(fit_ridge(_causes(known), levels))
        rest = model.parts(known)[1]
        distances = model.distances(rest, order := np.arange(len(rest)), rest, order, order)
        return replace(model, limit=4 * MAD_TO_DEVIATION * float(np.median(np.abs(distances))))

    def parts(self, known: AsOf) -> tuple[np.ndarray, np.ndarray]:
        """(B,) each: what calendar and weather explain of each origin's level, and the rest."""
        explained = apply_ridge(_causes(known), self.coefficients)
        return explained[:, 0], (_levels(known) - explained)[:, 0]

    def distances(
        self,
        rest: np.ndarray,
        numbers: np.ndarray,
        past: np.ndarray,
        past_numbers: np.ndarray,
        usable: np.ndarray,
    ) -> np.ndarray:
        """(B,): of each `rest` from the median of itself and the last weeks among the first `usable` of the `past`."""
        first = np.searchsorted(past_numbers, numbers - self.days, side="right")
        rows = first[:, None] + np.arange(self.days - 1)
        inside = rows < np.minimum(usable, np.searchsorted(past_numbers, numbers))[:, None]
        window = np.where(inside, np.append(past, 0)[np.minimum(rows, len(past))], np.nan)
        return (rest - np.nanmedian(np.column_stack([window, rest]), axis=1)).clip(-self.limit, self.limit)


def _levels(known: AsOf) -> np.ndarray:
    """(B, 1), in about the training load's standard deviations."""
    scaler = known.scaler
    if (scaler.variation > 0).all():
        return np.log(scaler.level) / scaler.variation
    return scaler.level / scaler.unit


def _causes(known: AsOf) -> np.ndarray:
    """(B, P): of the last day."""
    last_day, noon = np.arange(-known.task.day, 0), -(known.task.day + 1) // 2
    weekday, season = known._weekdays(noon), 2 * np.pi * known.times(noon).day_of_year.to_numpy() / 365.25
    columns = [*np.eye(7)[weekday].T, *(0.3 * wave(n * season) for n in (1, 2) for wave in (np.sin, np.cos))]
    if "holiday" in known.input_names():
        holiday = known.input("holiday", last_day).mean(axis=1)
        columns += [holiday, holiday * (weekday < 5)]
    if "temperature" in known.input_names():
        for name in known.input_names():
            if name.startswith("temperature") and name != "temperature²":
                values = known.input(name, last_day).astype(float)
                columns += [
                    values.mean(axis=1),
                    *(np.logaddexp(0, 4 * (values - h)).mean(axis=1) / 4 for h in HINGES),
                ]
    columns += [known.input(name, last_day).mean(axis=1) for name in sun_names(known)]
    return np.column_stack(columns).astype(float)
