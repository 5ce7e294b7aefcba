"""Whose weather each row is: which of the load's series it serves, and at which station it was taken."""

import unicodedata
from collections.abc import Sequence

import numpy as np
import pandas as pd

from lfnet.data.reading.choices import Choices
from lfnet.data.reading.columns.series_keys import (
    label_of,
    labels_in,
    loosely,
    may_be_key,
    rows_by_series,
    rows_named,
    series_keys,
)
from lfnet.data.reading.findings import Findings, listing
from lfnet.data.reading.weather.issue_times import speaks_of_issues
from lfnet.data.roles import role_of, says
from lfnet.data.series import ONLY
from lfnet.errors import LfnetError

_COORDINATE = r"^(\w+ )?(lat|lon|lng|long|latitude|longitude|latitud|longitud)( [xy]| deg\w*)?$|^[经纬]度$"
_STATION = (
    r"^(weather )?(stations?|stn|site|location|place|city|town|airport|icao|wmo|estacion|estacao|stazione|poste|ort)"
    r" ?(id|name|code|no|nr|number|nummer)?$|^(站点|站号|站名|城市|地点)"
)


def is_coordinate(name: str) -> bool:
    return says(_COORDINATE, name) and role_of(name) == "other"  # "radiation long" is none


def rows_of_series(
    cells: pd.DataFrame, moments: np.ndarray, spent: set[str], series: Sequence[str], chosen: object
) -> tuple[dict[str, np.ndarray], list[str]]:
    """The rows for each of the load's series, or for all under `ONLY`, and the columns that told them.

    `moments` is the same for rows that only a key tells apart. `chosen` is the load's data.series.
    """
    keys = series_keys(cells, moments, spent)
    if list(series) == [ONLY]:
        rows = np.ones(len(cells), bool)
        used: list[str] = []
        words = {loosely(word) for word in (chosen, *chosen.split(","))} if isinstance(chosen, str) else set()
        for name in [
            name for name in cells if keys and words and name not in spent and may_be_key(cells[name])
        ]:
            if labels := [label for label in labels_in(cells[name]) if loosely(label) in words]:
                rows, used = rows & rows_named(labels, cells[name]), [*used, name]
                words -= set(map(loosely, labels))
        return {ONLY: np.flatnonzero(rows)}, used
    labelled = [[name] for name in cells if name not in spent and may_be_key(cells[name])]
    for naming in filter(None, (keys, *labelled)):
        if not cells[naming].notna().all(axis=1).any():
            continue
        found = rows_by_series(cells[naming], Choices(hints={"series_names": list(series)}), Findings())
        lacking = [name for name in series if name not in found]
        if not lacking:
            return {name: found[name] for name in series}, naming
        if len(lacking) < len(series) and naming == keys and not says(_STATION, naming[0]):
            raise LfnetError(
                f"It holds the series {listing(found)}, and not that of the load, {lacking[0]!r}. "
                "Give weather under the same names, or one for all."
            )
    return {ONLY: np.arange(len(cells))}, []


def station_keys(
    cells: pd.DataFrame, instants: np.ndarray, moments: np.ndarray, spent: set[str]
) -> list[str]:
    """The columns that tell stations apart. One station that takes over from another is none of several."""
    names = [name for name in cells if name not in spent]
    keys = [name for name in names if says(_STATION, name) and _run_side_by_side(cells[name], instants)][:1]
    place = [name for name in names if is_coordinate(name)]
    if repeats(cells, moments, keys) < 0.2:
        return keys
    others = series_keys(cells, moments, spent | set(place), keys)
    for more in (others[:1], place, others, place + others[:1]):
        if more and repeats(cells, moments, keys + more) < 0.05:
            if issue := next(filter(speaks_of_issues, more), None):
                raise LfnetError(
                    f"Column {issue!r} tells several forecasts for one time apart, but not when each came out. "
                    "Give that as a date and time in a column 'issue_time'."
                )
            return keys + more
    return keys


def repeats(cells: pd.DataFrame, moments: np.ndarray, keys: list[str]) -> float:
    """The share of the rows whose moment and keys an earlier row has."""
    columns = [moments, *(pd.factorize(cells[name])[0] for name in keys)]
    return float(pd.DataFrame(dict(enumerate(columns))).duplicated().mean())


def _run_side_by_side(column: pd.Series, instants: np.ndarray) -> bool:
    """Within the same hours, since stations may report at different minutes."""
    hours = pd.DataFrame({"hour": instants // 3600, "station": pd.factorize(column)[0]}).drop_duplicates()
    return bool(hours["hour"][hours["station"] >= 0].duplicated().mean() > 0.05)


def rows_of_stations(keys: pd.DataFrame, known: Sequence[str], findings: Findings) -> dict[str, np.ndarray]:
    """By each station's name, as an earlier reading spelt it if it is among the `known`."""
    spelling = {_plainly(name): name for name in known}
    found: dict[str, list[np.ndarray]] = {}
    for key, rows in sorted(keys.groupby(list(keys)).indices.items(), key=lambda group: group[1][0]):
        name = "_".join(map(label_of, key if isinstance(key, tuple) else (key,)))
        found.setdefault(spelling.setdefault(_plainly(name), name), []).append(rows)
    unnamed = keys.index.to_numpy()[keys.isna().any(axis=1).to_numpy()]
    findings.repair("no station", unnamed, f"column {listing(keys)} is blank; left out")
    return {name: np.sort(np.concatenate(rows)) for name, rows in found.items()}


def _plainly(name: str) -> str:
    return loosely(unicodedata.normalize("NFKC", name)).rstrip(".")
