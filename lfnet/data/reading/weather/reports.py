"""From a table of weather to each station's reports: their values, their times, and when they came out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, tzinfo
from itertools import filterfalse
from typing import Any

import numpy as np
import pandas as pd

from lfnet.data.reading.choices import DAY, Choices, zone_named
from lfnet.data.reading.columns.categories import category_flags, is_category
from lfnet.data.reading.columns.inputs import input_values, why_unusable
from lfnet.data.reading.columns.names import input_labels
from lfnet.data.reading.columns.numbers import NumberReader, looks_numeric
from lfnet.data.reading.findings import Findings, listing
from lfnet.data.reading.formats.table import Table
from lfnet.data.reading.records import require_aligned, with_closed_ends
from lfnet.data.reading.time.times import Times
from lfnet.data.reading.time.zones import zone_name
from lfnet.data.reading.weather import layouts
from lfnet.data.reading.weather.clock import follows_summer_time, in_zone, is_naive, is_universal, usual_step
from lfnet.data.reading.weather.issue_times import NAME_THEM, Timed, timed_rows
from lfnet.data.reading.weather.legend import explained
from lfnet.data.reading.weather.stated_zone import stated_zone
from lfnet.data.reading.weather.stations import (
    is_coordinate,
    repeats,
    rows_of_series,
    rows_of_stations,
    station_keys,
)
from lfnet.data.roles import role_of
from lfnet.data.versions import of_station
from lfnet.errors import LfnetError

# Among a reading's options.
ZONE, OVERRULED, STATIONS = "weather_timezone", "weather_overruled_zone", "weather_stations"


@dataclass
class Reports:
    """Of one station."""

    values: pd.DataFrame
    times: Times
    issued: Times | None


@dataclass
class Weather:
    by_series: dict[str, list[Reports]]  # under `ONLY` if it serves all
    options: dict[str, Any]  # what a shorter file needs to be read the same way
    has_offsets: bool  # in its stamps, which no option changes


def read_weather(
    table: Table, series: Sequence[str], local: tzinfo | None, choices: Choices, findings: Findings
) -> Weather:
    """`series` are the load's, and `local` is its zone."""
    table, flags = layouts.unflagged(layouts.unpacked(table, findings), choices, findings, is_weather=True)
    if flags:
        findings.note(f"Quality flags are no inputs: {listing(flags, 8)}.")
    stated = stated_zone(table, local, findings)
    counted_in = choices.weather_timezone or stated or choices.timezone
    timed = timed_rows(table.cells, replace(choices, timezone=counted_in), findings)
    if timed.by:
        findings.note(f"Each value counts from the time of its issue, which is told by {listing(timed.by)}.")
    zone, options = _own_zone(timed.times, stated, local, choices, findings)

    cells, instants = timed.cells, timed.times.instants
    issues = [times for times in (timed.issued and timed.issued.instants, timed.lead) if times is not None]
    moments = (
        pd.DataFrame(dict(enumerate([instants, *issues])))
        .groupby([*range(len(issues) + 1)], dropna=False)
        .ngroup()
        .to_numpy()
    )
    spent = {*timed.used, *timed.others, *filterfalse(choices.keeps, layouts.metadata(cells))}
    parts, naming = rows_of_series(cells, moments, spent, series, choices.hints.get("series"))
    spent |= set(naming)
    earlier = choices.hints.get(STATIONS, {})
    keys = _keys(cells, instants, moments, spent, max(parts.values(), key=len), earlier)
    if choices.is_first_edition and all(map(is_coordinate, keys)):
        keys = []  # it learned their mean
    values = _values(table, timed, spent | set(keys), choices, findings)

    by_series: dict[str, list[Reports]] = {name: [] for name in parts}
    named: list[str] = []
    for name, part in parts.items():
        stations = (
            rows_of_stations(cells[keys].iloc[part], earlier.get("names", []), findings) if keys else {}
        )
        named += stations
        for station, within in (stations or {"": np.arange(len(part))}).items():
            rows = part[within]
            _require_told_apart(timed, moments, rows, findings)
            own = values.iloc[rows].rename(columns={c: of_station(c, station) for c in values if station})
            second_pass = pd.Series(moments[rows]).duplicated().to_numpy()
            by_series[name].append(Reports(own, *_times(timed, rows, zone, local, second_pass)))
    if named := list(dict.fromkeys(named)):
        findings.note(f"Each station of {listing(keys)} gets columns of its own: {listing(named, 8)}.")
        options[STATIONS] = {"columns": keys, "names": named}
    return Weather(by_series, options, timed.times.offset is not None)


def _keys(
    cells: pd.DataFrame,
    instants: np.ndarray,
    moments: np.ndarray,
    spent: set[str],
    rows: np.ndarray,
    earlier: Mapping[str, list[str]],
) -> list[str]:
    """Those of an earlier reading name a station even if it is the only one left."""
    if earlier and set(earlier["columns"]) <= set(cells) - spent:
        return list(earlier["columns"])
    return station_keys(cells.iloc[rows], instants[rows], moments[rows], spent)


def _require_told_apart(timed: Timed, moments: np.ndarray, rows: np.ndarray, findings: Findings) -> None:
    cells = timed.cells.iloc[rows]
    if (share := repeats(cells, moments[rows], [])) <= 0.05:
        return
    for other in sorted(timed.others) if not timed.by else ():
        if repeats(cells, moments[rows], [other]) < share / 2:
            raise LfnetError(
                f"The times of {','.join(timed.used)!r} repeat, each with several of {other!r}. {NAME_THEM}"
            )
    findings.note("Several rows have the same time, and are averaged.")


def _values(
    table: Table, timed: Timed, spent: set[str], choices: Choices, findings: Findings
) -> pd.DataFrame:
    cells = timed.cells
    require_aligned(table, cells, findings)
    names = [name for name in cells if name not in spent and (choices.keeps(name) or not is_coordinate(name))]
    # Beside one row a day, a column that is not weather may be a total that gives the evening away.
    names = [name for name in names if timed.unfolded in (None, name) or role_of(name) != "other"]
    names = [name for name in names if name == timed.unfolded or not why_unusable(cells[name], choices)]
    numbers = NumberReader(cells[names], table.separator, choices, findings)
    values: dict[str, np.ndarray] = {}
    for name, label in zip(names, input_labels(names), strict=True):
        if is_category(name, choices):
            values |= category_flags(cells[name], choices)
        elif looks_numeric(cells[name]):
            values[label] = layouts.without_codes(name, numbers.convert(cells[name]), cells.index, findings)
        elif (converted := input_values(cells[name], numbers, table.is_typed)) is not None:
            values[label] = converted
        elif cells[name].notna().any():
            values |= category_flags(cells[name], choices)
    frame = pd.DataFrame(values if choices.is_first_edition else explained(values, table, findings))
    if frame.dropna(axis=1, how="all").empty:
        raise LfnetError("There is no column of numbers beside the time.")
    return frame


def _own_zone(
    times: Times, stated: tzinfo | None, local: tzinfo | None, choices: Choices, findings: Findings
) -> tuple[tzinfo | None, dict[str, Any]]:
    """The zone of stamps without offsets, if it is not the load's, and the options that remember it."""
    stated = UTC if times.is_utc else stated
    said = stated and zone_name(stated)
    given = choices.weather_timezone
    # A model's zone does not hold for a file that names another than the training file did.
    if not given and choices.hints.get(ZONE) and said in (None, choices.hints.get(OVERRULED)):
        given = zone_named(choices.hints[ZONE], "data.weather_timezone")
    if given:
        if times.offset is not None:
            findings.note("Its times have UTC offsets, which hold in spite of data.weather_timezone.")
        elif local is None:
            raise LfnetError(
                f"Its times are in {given}, and the load's clock is unknown. Set data.timezone (--timezone)."
            )
        return given, {ZONE: zone_name(given)} | ({OVERRULED: said} if said else {})
    if stated is None or not is_naive(times):
        return None, {}
    if local is None and (choices.is_first_edition or not is_universal(stated)):
        findings.note(
            f"Its times are stated to be {said}, and are taken to be on the load's clock. If that is another, "
            "or changes in summer, set data.timezone (--timezone)."
        )
        return None, {}
    if local and not is_universal(stated) and follows_summer_time(times.wall, local):
        findings.note(
            f"It states {said}, but its clock changes with the load's, and is taken to be the same."
        )
        return local, {ZONE: zone_name(local), OVERRULED: said}
    findings.note(f"Its times are read as {said}, as it states; data.weather_timezone changes that.")
    return stated, {}


def _times(
    timed: Timed, rows: np.ndarray, zone: tzinfo | None, local: tzinfo | None, second_pass: np.ndarray
) -> tuple[Times, Times | None]:
    """The valid times and the issues' of some rows."""
    times, issued = timed.times.take(rows), timed.issued and timed.issued.take(rows)
    if issued and not issued.is_utc:
        issued = in_zone(issued, zone, True)
    if timed.lead is None:
        is_daily = usual_step(times.wall) >= DAY  # a day is the local one, whatever the clock
        # A report at 00:54 closes no interval.
        return with_closed_ends(times if is_daily else in_zone(times, zone, second_pass), 900), issued
    # A lead counts elapsed hours, also through a clock change.
    times = in_zone(times, zone or (local if is_naive(times) else None), issued is not None or second_pass)
    if issued:
        return replace(times, wall=times.wall + timed.lead[rows], side=None), issued
    return times, replace(times, wall=times.wall - timed.lead[rows])
