"""Which weather columns are measurements, and of which forecast."""

from collections.abc import Collection, Sequence

import pandas as pd

from lfnet.data.roles import quantity_of, role_of, says, sun_columns
from lfnet.data.versions import FORECAST, MEASURED, kind_of, unmarked

LEAST_CORRELATION = 0.3


def measurements(columns: Sequence[str], issued: Collection[str]) -> list[str]:
    """The weather that is past only because the data tells its forecasts from its measurements.

    Where forecasts are marked, by name or by being `issued`, unmarked weather is measured. Data without any
    pair is left alone: its weather stands for a forecast, whatever it is called.
    """
    weather = [column for column in columns if role_of(column) in ("temperature", "weather")]
    forecasts = [column for column in weather if kind_of(column) == FORECAST or column in issued]
    forecasts = forecasts or [column for column in weather if kind_of(column) != MEASURED]
    others = [column for column in weather if column not in forecasts]
    return others if partners(forecasts, others) else []


def partners(forecasts: Sequence[str], measured: Sequence[str]) -> dict[str, str]:
    """For each forecast, the measurement of the same name, or else of the same quantity."""
    found: dict[str, str] = {}
    for key in (unmarked, _quantity):
        for forecast in forecasts:
            alike = (c for c in measured if key(c) and key(c) == key(forecast) and c not in found.values())
            if forecast not in found and (partner := next(alike, None)):
                found[forecast] = partner
    return found


def pairs_in(table: pd.DataFrame, known: Sequence[str], past: Sequence[str]) -> dict[str, str]:
    """The `partners` whose values agree well enough to be the same thing in the same unit."""
    forecasts, measured = (
        [c for c in group if role_of(c) in ("temperature", "weather")] for group in (known, past)
    )
    found = partners(
        [c for c in forecasts if kind_of(c) != MEASURED], [c for c in measured if kind_of(c) != FORECAST]
    )
    return {
        forecast: column for forecast, column in found.items() if _agree(table[[forecast, column]].dropna())
    }


def _quantity(column: str) -> str | None:
    if role_of(column) == "temperature":
        return next((word for word in ("max", "min") if says(word, column)), "temperature")
    return quantity_of(column) or next(iter(sun_columns([column])), None)


def _agree(both: pd.DataFrame) -> bool:
    if len(both) < 3 or not (both.std() > 0).all():
        return False
    (low, high), apart = sorted(both.std()), abs(both.mean().diff().iloc[-1])
    return bool(both.corr().iloc[0, 1] >= LEAST_CORRELATION and high < 2.5 * low and apart < 1.5 * high)
