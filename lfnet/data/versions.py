"""How a frame names the versions of one input: its issues, its measurement and forecast, its stations or values.

The reader writes these names and the model reads them, so a frame that went through a CSV file means the same.
"""

import re
from collections.abc import Container
from functools import lru_cache
from typing import Any

from lfnet.data.roles import is_issue_column, words_of

MEASURED, FORECAST = "measured", "forecast"
# An abbreviation amid other words is more likely part of a place's name.
_AT_AN_END = r"(^({0})\b|\b({0})(?=$| \d| \w\b| deg))"
_KINDS = {
    FORECAST: (
        r"\b(forecasts?|forecasted|fcst|fcast|predicted|prediction|nwp|day ?ahead|prognose|vorhersage|prevision"
        r"|prevista|previsto|prevue?|pronostico|previsao)\b|预报|预测|預報|預測|予報|予測|예보|"
    )
    + _AT_AN_END.format("fc|pred|prog"),
    MEASURED: (
        r"\b(measured|measurements?|observed|observations?|actuals?|realised|realized|gemessen|messwerte?"
        r"|observee?|mesuree?|observad[ao]|medid[ao])\b|实测|实况|观测|實測|觀測|実測|実況|観測|관측|"
    )
    + _AT_AN_END.format("obs|act"),
}


def issue_columns(column: str, issue: int) -> tuple[str, str]:
    """The columns of a row's `issue`-th newest value, from 1, and of the hours from its issue to the row's start.

    The newest has the plain name. A lead is negative for a value that came out after its row began.
    """
    if issue == 1:
        return column, f"{column} [lead h]"
    return f"{column} [issue {issue}]", f"{column} [issue {issue} lead h]"


def has_issues(columns: Container[str], column: str) -> bool:
    return issue_columns(column, 1)[1] in columns


def is_lead_column(name: str) -> bool:
    return is_issue_column(name) and name.endswith("lead h]")


def plain_column(name: str) -> str:
    """The column whose issue or lead this is. Any other is its own."""
    return name.rpartition(" [")[0] if is_issue_column(name) else name


def of_station(column: str, station: str) -> str:
    """A name is set apart, since a station may be called "St. Cloud" or "IN"."""
    is_named = any(letter.isalpha() for letter in station)
    return f"{column} [station {station.replace(']', ')')}]" if is_named else f"{column}_{station}"


def flag_column(column: str, value: str) -> str:
    """Is 1 where a text column has this value."""
    return f"{column}={value}"


def listed(names: Any) -> list[str]:
    """The columns that a setting such as `data.known` names: none, one, or a list."""
    return [
        str(name) for name in ([names] if isinstance(names, str | int) else () if names is None else names)
    ]


def marked(column: str, kind: str) -> str:
    """The name under which a column is `MEASURED` or a `FORECAST`."""
    return f"{column}_{kind}"


@lru_cache(maxsize=8192)
def kind_of(name: str) -> str | None:
    """`MEASURED` or `FORECAST`, where a column's or a file's name says one of them."""
    found = [kind for kind, pattern in _KINDS.items() if re.search(pattern, words_of(name))]
    return found[0] if len(found) == 1 else None


def unmarked(name: str) -> str:
    """The words of a name without those that say its kind, which a measurement and its forecast have in common."""
    return " ".join(re.sub("|".join(_KINDS.values()), " ", words_of(name)).split())
