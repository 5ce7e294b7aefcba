"""Two sources of the same weather, of which one was measured and the other forecast."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from lfnet.data.reading.findings import Findings, listing
from lfnet.data.reading.quality.grid import after_the_last
from lfnet.data.roles import WEATHER_ROLES, role_of
from lfnet.data.versions import FORECAST, MEASURED, has_issues, kind_of, marked, plain_column

KIND = "weather_kind"  # among a reading's options
_OTHER = {MEASURED: FORECAST, FORECAST: MEASURED}


def kind_of_weather(
    own: pd.DataFrame,
    weather: pd.DataFrame,
    load_name: str,
    name: str,
    hints: Mapping[str, Any],
    findings: Findings,
) -> str | None:
    """What the weather's columns are to be marked as. None lets them fill the blanks of the load's `own`."""
    if kind := hints.get(KIND):
        # A file of the other kind continues the load's own columns.
        return None if kind_of(name) == _OTHER.get(kind) else str(kind)
    shared = [c for c in weather if c in own and _is_unmarked(c) and _differ(own[c], weather[c][: len(own)])]
    if not shared:
        return None
    # A model that was trained without such a pair knows no marked columns.
    if hints.keys() & {"time", "target"}:
        findings.note(f"Both sources have {listing(shared, 5)}; {name} only fills the blanks of the load's.")
        return None
    last = int((~after_the_last(own["load"].to_numpy())).sum())
    signs = [
        (has_issues(weather, shared[0]), has_issues(own, shared[0])),
        (kind_of(load_name) == MEASURED, kind_of(load_name) == FORECAST),
        tuple(bool(cells[shared][last:].notna().any(axis=None)) for cells in (weather, own)),
    ]
    kind = kind_of(name) or next(
        (FORECAST if theirs else MEASURED for theirs, ours in signs if theirs != ours), None
    )
    if kind is None:
        findings.note(
            f"Both sources have {listing(shared, 5)}, with other values; {name} only fills the blanks of the "
            "load's. If it is measured beside a forecast or the reverse, put 'measured' or 'forecast' into its "
            f"file's name, or into its headings, as in {marked(shared[0], MEASURED)!r}."
        )
    return kind


def with_marks(weather: pd.DataFrame, kind: str) -> pd.DataFrame:
    def renamed(name: str) -> str:
        column = plain_column(name)
        return marked(column, kind) + name.removeprefix(column) if _is_unmarked(column) else name

    return weather.rename(columns=renamed)


def _is_unmarked(name: str) -> bool:
    return role_of(name) in WEATHER_ROLES and kind_of(name) is None


def _differ(one: pd.Series, other: pd.Series) -> bool:
    """By more than rounding, in more than a few corrected rows."""
    apart = (one - other).abs().dropna()
    return len(apart) > 2 and bool(np.mean(apart > 0.051) > 0.1)
