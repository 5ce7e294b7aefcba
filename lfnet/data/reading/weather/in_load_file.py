"""Weather in the load's own file: a service's layout, and forecasts that come with their issue times."""

from contextlib import suppress
from dataclasses import replace
from datetime import UTC

from lfnet.data.known import known_by_default
from lfnet.data.reading.choices import DAY, Choices
from lfnet.data.reading.columns.numbers import looks_numeric
from lfnet.data.reading.columns.series_keys import may_be_key
from lfnet.data.reading.columns.vocabulary import is_identifier
from lfnet.data.reading.findings import Findings
from lfnet.data.reading.formats.table import Table
from lfnet.data.reading.quality.grid import Grid
from lfnet.data.reading.records import Records
from lfnet.data.reading.time.zones import as_index
from lfnet.data.reading.weather import layouts
from lfnet.data.reading.weather.clock import in_zone, is_naive, is_universal
from lfnet.data.reading.weather.issue_times import dates_the_load, speaks_of_issues, with_issues
from lfnet.data.reading.weather.peaks import AND_THE_LOADS, SET_ZONE, note_odd_peak
from lfnet.data.reading.weather.stated_zone import stated_zone
from lfnet.data.roles import WEATHER_ROLES, role_of
from lfnet.errors import LfnetError


def parted(table: Table, choices: Choices, findings: Findings) -> tuple[Table, Table | None, dict[str, str]]:
    """The load's table, that of its forecasts if they have issues, and the columns that both leave out."""
    table, flags = layouts.unflagged(layouts.unpacked(table, findings), choices, findings, is_weather=False)
    cells, ignored = table.cells, dict.fromkeys(flags, "quality flag")
    loads = (choices.target, *choices.targets)
    weather = [n for n in known_by_default(list(cells), ()) if role_of(n) in WEATHER_ROLES and n not in loads]
    timed = None
    if weather and any(map(speaks_of_issues, cells)):
        with suppress(LfnetError):  # reading the load will tell what is wrong with its times
            timed = with_issues(cells, choices, Findings())
    if timed is None:
        return table, None, ignored
    lead = timed.times.instants - (timed.issued or timed.times).instants if timed.lead is None else timed.lead
    if dates_the_load(timed, lead):
        return table, None, ignored
    load = layouts.without(table, [*weather, *timed.by])
    if timed.issued and timed.lead is not None:  # no column tells the time of the load
        times = in_zone(timed.times, None if timed.times.is_utc else choices.timezone, True)
        valid = as_index(times.instants + lead, None if is_naive(times) else UTC)
        load = replace(
            load, cells=load.cells.loc[timed.cells.index].assign(valid_time=valid), header_width=None
        )
    kept = [*timed.used, *timed.others, *timed.by, *weather]
    labels = [n for n in cells if may_be_key(cells[n]) and (is_identifier(n) or not looks_numeric(cells[n]))]
    forecasts = layouts.without(table, [name for name in cells if name not in (*kept, *labels)])
    ignored |= dict.fromkeys(timed.by, "issue time")
    return replace(load, cells=load.cells.drop_duplicates()), forecasts, ignored


def check_own_clocks(
    table: Table, records: Records, grid: Grid, choices: Choices, findings: Findings
) -> None:
    """Notes the signs that the load's file, or weather that was pasted into it, is not on the load's clock."""
    if (
        choices.timezone
        and is_naive(records.times)
        and not is_universal(choices.timezone)
        and grid.step < DAY
    ):
        with suppress(LfnetError):
            if is_universal(stated_zone(table, None, Findings())):
                findings.note(
                    f"The lines above the table name UTC, but its times are read as {choices.timezone}, as "
                    "data.timezone says. If they are UTC, add (UTC) to their heading."
                )
    advice = f"move it to a file of its own for data.weather (--weather), then {SET_ZONE}"
    outdoors = known_by_default([name for name in grid.cells if isinstance(name, str)], ())
    note_odd_peak(grid, outdoors, table.name, advice + AND_THE_LOADS * (grid.zone is None), findings)
