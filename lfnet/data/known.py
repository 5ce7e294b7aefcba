"""Which columns are known in advance unless the user says otherwise, judged by all their names together."""

import re
from collections.abc import Collection, Iterable, Sequence

from lfnet.data.roles import (
    KNOWN_ROLES,
    OUTDOORS,
    WEATHER_ROLES,
    is_air,
    is_indoor,
    is_issue_column,
    quantity_of,
    role_of,
    says,
    sun_columns,
)
from lfnet.data.versions import FORECAST, MEASURED, has_issues, kind_of, unmarked

# The words of a sensor's name that do not say where it is.
_NO_PLACE = (
    r"te?mp\w*|t(2m|air|max|min|avg|mean)?|rh(2m)?|hum\w*|rel(ative)?|air|dry|bulb|[cfk]|deg\w*|celsius|fahrenheit"
    r"|in|pct|percent|\d+m|m(ax|in)(imum)?|avg|average|mean|high(est)?|low(est)?|daily|hourly"
)


def known_by_default(columns: Iterable[str], joined: Collection[str]) -> list[str]:
    """Without indoor sensors, sensors that may be, and measurements. Some columns were `joined` from a weather file."""
    columns = list(columns)
    names = [name for name in columns if not is_issue_column(name) and not is_indoor(name)]
    known = [name for name in names if role_of(name) in KNOWN_ROLES or name in joined]
    past = {*doubtful_sensors(known, joined), *measurements(columns)}
    return [name for name in known if name not in past]


def doubtful_sensors(columns: Iterable[str], joined: Collection[str]) -> list[str]:
    """A file that calls one sensor the outdoor one has its others elsewhere."""
    air = [name for name in columns if role_of(name) in WEATHER_ROLES and is_air(name) and name not in joined]
    outdoors = [name for name in air if says(OUTDOORS, name)]
    return [name for name in air if outdoors and name not in outdoors and _names_a_place(unmarked(name))]


def measurements(columns: Sequence[str]) -> list[str]:
    """The weather that is past only because the data tells its forecasts from its measurements.

    Where a forecast is marked, by its name or its issues, and has an unmarked partner, all unmarked weather is
    measured. Without any such contrast, weather stands for a forecast, whatever it is called.
    """
    weather, names = [name for name in columns if role_of(name) in WEATHER_ROLES], set(columns)
    forecasts, measured, plain = (
        [n for n in weather if kind_of(n) == kind] for kind in (FORECAST, MEASURED, None)
    )
    # In an archive, a measurement that is repeated beside each forecast has issue times too.
    if not partners(forecasts, plain):
        forecasts += [name for name in plain if has_issues(names, name)]
        plain = [name for name in plain if name not in forecasts]
    if partners(forecasts, plain + measured):
        return plain + measured
    return measured if forecasts or partners(plain, measured) else []


def partners(forecasts: Sequence[str], measured: Sequence[str]) -> dict[str, str]:
    """For each forecast, the measurement of the same name, or else of the same quantity."""
    found: dict[str, str] = {}
    for key in (unmarked, _quantity):
        for forecast in forecasts:
            alike = (
                name
                for name in measured
                if key(name) and key(name) == key(forecast) and name not in found.values()
            )
            if forecast not in found and (partner := next(alike, None)):
                found[forecast] = partner
    return found


def _quantity(column: str) -> str | None:
    if role_of(column) == "temperature":
        return next((word for word in ("max", "min") if says(word, column)), "temperature")
    return quantity_of(column) or next(iter(sun_columns([column])), None)


def _names_a_place(words: str) -> bool:
    return " " in words and not all(re.fullmatch(_NO_PLACE, word) for word in words.split())
