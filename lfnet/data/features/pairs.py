"""The known columns that have a measurement among the past ones."""

from collections.abc import Sequence

import pandas as pd

from lfnet.data.known import partners
from lfnet.data.roles import WEATHER_ROLES, role_of
from lfnet.data.versions import FORECAST, MEASURED, kind_of
from lfnet.errors import warn

LEAST_CORRELATION = 0.3


def pairs_in(table: pd.DataFrame, known: Sequence[str], past: Sequence[str]) -> dict[str, str]:
    """By the forecast. The two must agree well enough to be the same thing in the same unit."""
    forecasts = [name for name in known if role_of(name) in WEATHER_ROLES and kind_of(name) != MEASURED]
    measured = [name for name in past if role_of(name) in WEATHER_ROLES and kind_of(name) != FORECAST]
    pairs = {}
    for forecast, column in partners(forecasts, measured).items():
        if _agree(table[[forecast, column]].dropna()):
            pairs[forecast] = column
        elif not table[forecast].count():
            warn(
                f"{forecast!r} is blank in the training span, so the model cannot read it ahead. Train on a span that "
                f"has it, or name {column!r} in data.known and put the forecast in that column's future rows."
            )
        elif role_of(forecast) == "temperature":
            warn(
                f"{forecast!r} is not corrected by {column!r}: in the training span they have too few rows in "
                "common, or are too unlike. Check that they have the same unit and clock."
            )
    return pairs


def _agree(both: pd.DataFrame) -> bool:
    if len(both) < 3 or not (both.std() > 0).all():
        return False
    (low, high), apart = sorted(both.std()), abs(both.mean().diff().iloc[-1])
    return bool(both.corr().iloc[0, 1] >= LEAST_CORRELATION and high < 2.5 * low and apart < 2 * high)
