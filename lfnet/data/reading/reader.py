"""The way from a source to a regular frame, start to finish."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from lfnet.data.known import known_by_default
from lfnet.data.reading.choices import EDITION, Choices, checked
from lfnet.data.reading.columns.vocabulary import names_load
from lfnet.data.reading.findings import Findings, listing
from lfnet.data.reading.formats.gathering import Source, gather
from lfnet.data.reading.quality.grid import BOOKKEEPING, Grid
from lfnet.data.reading.quality.regular import series_grids
from lfnet.data.reading.records import Records, read_records
from lfnet.data.reading.result import Reading
from lfnet.data.reading.time.zones import frame_index, zone_name
from lfnet.data.reading.weather.clock import usual_step
from lfnet.data.reading.weather.in_load_file import check_own_clocks, parted
from lfnet.data.reading.weather.join import WeatherSource, name_of
from lfnet.data.reading.weather.peaks import IMPLAUSIBLE
from lfnet.data.reading.zero_rule import CARRIED, ZeroRule
from lfnet.data.roles import (
    JOINED_WEATHER,
    KNOWN_ROLES,
    is_indoor,
    is_issue_column,
    is_power_or_money,
    role_of,
)
from lfnet.data.series import ONLY
from lfnet.errors import LfnetError, LfnetWarning

OWN_NAME = "own_name"  # a hint: what a series that stands alone is called, as in a weather file


def read(
    source: Source | Reading,
    *,
    time: str | Sequence[str] | None = None,
    target: str | Sequence[str] | None = None,
    series: str | int | Sequence[str | int] | None = None,
    sheet: str | int | None = None,
    weather: Source | None = None,
    timezone: str | None = None,
    resample: str | None = None,
    stamps: str | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    zeros: str | None = None,
    time_format: str | None = None,
    sum: bool | None = None,
    cumulative: bool | None = None,
    weather_timezone: str | None = None,
    hints: Mapping[str, Any] | None = None,
) -> Reading:
    """Reads load, and tells how it was read and what was repaired. Options that are not given are detected.

    Args:
        source: a file (text, workbook, Parquet, or an archive of them), a folder, a pattern such as
            "load_*.csv", a DataFrame or a Series. A `Reading` is returned as it is, and takes no options.
        time: the time column, or several (date and hour) in a list or joined by commas.
        target: the load column, or a list of them, each of which is then a series.
        series: the zone or meter to take from a long file; several keys are joined by commas. Several
            series are asked for by a list, by "all", or by the name of the column that tells them apart.
        sheet: a workbook's sheet, by name or by position from 0.
        weather: a second source, daily or finer, whose columns are joined on time.
        timezone: the zone of the file's clock, or the zone in which to show stamps that have offsets.
        resample: a coarser step to average to, such as "1h".
        stamps: "start" or "end", the side of its interval that a stamp names.
        dayfirst: whether 01/02/2024 is 1 February.
        decimal: the decimal mark, "point" or "comma".
        encoding: the name of a text encoding, such as "gbk".
        zeros: whether a load of 0 is "load" or "missing". Under "auto", the default, it is load if a column
            such as a plan or a holiday explains it, or if zeros recur; a dead meter's are left blank.
        time_format: how the times are written, in `strptime`'s codes, such as "%m%d%Y %H:%M".
        sum: whether the chosen columns or registers are added into one load.
        cumulative: whether the load is a meter's running total, whose increases are the load.
        weather_timezone: the zone of the weather's clock, where that is not the load's.
        hints: the `options` of an earlier reading, followed where this source fits them or is ambiguous.

    Returns:
        A `Reading`, whose `frame` holds the load.

    Raises:
        LfnetError: if the source cannot be read, or could be read in several ways.

    Example:
        >>> reading = read(pd.DataFrame({"Day": ["30.01.2024", "31.01.2024"], "MW": ["5,5", "6,1"]}))
        >>> reading.target, reading.options["decimal"], reading.frame["load"].tolist()
        ('MW', 'comma', [5.5, 6.1])
    """
    given = {
        "time": time,
        "target": target,
        "series": series,
        "sheet": sheet,
        "timezone": timezone,
        "resample": resample,
        "stamps": stamps,
        "dayfirst": dayfirst,
        "decimal": decimal,
        "encoding": encoding,
        "time_format": time_format,
        "sum": sum,
        "cumulative": cumulative,
        "weather_timezone": weather_timezone,
    }
    if isinstance(source, Reading):
        if any(option is not None for option in (weather, zeros, *given.values())):
            raise LfnetError("This source has been read already. Give the options where its file is read.")
        return source
    rule = ZeroRule.of(zeros, hints or {}, getattr(source, "attrs", {}))
    choices, findings = checked(hints, rule, **given), Findings()
    table, forecasts, left_out = parted(gather(source, choices, findings, without=weather), choices, findings)
    records_by_series = read_records(table, choices, findings)
    if len(records_by_series) == 1 and OWN_NAME in choices.hints:
        records_by_series = {choices.hints[OWN_NAME]: next(iter(records_by_series.values()))}
    records = next(iter(records_by_series.values()))
    is_utc = records.times.is_utc and choices.timezone is None
    own, second = (
        None
        if one is None
        else WeatherSource(one, name_of(source), list(records_by_series), choices, findings, is_utc)
        for one in (forecasts, weather)
    )
    grids = series_grids(records_by_series, choices, findings, second.preview if second else None)
    grid = next(iter(grids.values()))
    _require_issues_kept(records, grid)
    if own:
        own.join(grids)
    if not (is_utc or _is_read_again(records, choices)):
        check_own_clocks(table, records, grid, choices, findings)
    if choices.weather_timezone and not second:
        findings.note(
            "data.weather_timezone is the clock of a second file, and without data.weather has no effect."
        )
    joined = second.join(grids) if second else []

    frames = [_frame(grid, name) for name, grid in grids.items()]
    frame = frames[0] if len(frames) == 1 else pd.concat(frames)
    joined += source.attrs.get(JOINED_WEATHER, []) if isinstance(source, pd.DataFrame) else []
    if from_weather := [n for n in frame if n in joined and not names_load(n) and not is_power_or_money(n)]:
        frame.attrs[JOINED_WEATHER] = from_weather
    frame.attrs.pop(CARRIED, None)
    frame.attrs |= rule.attrs(any(repair.kind == "dead meter" for repair in findings.repairs))
    known = known_by_default(frame, from_weather)
    _note_past_only(frame, known, findings)
    options = {"time": records.time, "target": records.target, **findings.resolved, **rule.options()}
    if not choices.is_first_edition:
        options[EDITION] = 2
    if (zone := grid.zone or choices.timezone) and (name := zone_name(zone)):
        options["timezone"] = name
    return Reading(
        frame=frame,
        target=",".join(dict.fromkeys(records_by_series[name].target for name in grids)),
        time=records.time,
        step=pd.Timedelta(seconds=grid.step),
        known=tuple(known),
        ignored=records.ignored | left_out,
        repairs=tuple(findings.repairs),
        notes=tuple(findings.notes),
        options=options,
        _grids=grids,
    )


def _is_read_again(records: Records, choices: Choices) -> bool:
    """Whether lfnet wrote the source, or has seen its like when it trained."""
    is_own_form = (records.time, records.target) == ("timestamp", "load")
    return "target" in choices.hints or (is_own_form and (records.is_frame or "suspect" in records.ignored))


def _require_issues_kept(records: Records, grid: Grid) -> None:
    """The mean of several leads would date a forecast earlier than it came out."""
    if any(map(is_issue_column, records.values)) and usual_step(records.times.instants) < grid.step:
        raise LfnetError(
            "The source holds the issues of a weather forecast, which cannot be averaged to a coarser step. "
            "Read the original load and weather with data.resample (--resample)."
        )


def _note_past_only(frame: pd.DataFrame, known: list[str], findings: Findings) -> None:
    if past := [n for n in frame if n not in known and (role_of(n) in KNOWN_ROLES or is_indoor(n))]:
        findings.note(
            f"Past only, as they may be indoor sensors or measured beside a forecast: {listing(past, 8)}. "
            "data.known lists the columns that are known in advance."
        )


def _frame(grid: Grid, series: str) -> pd.DataFrame:
    frame = grid.cells.drop(columns=BOOKKEEPING).copy()  # in one block, or pandas warns of a wide frame
    frame.index = frame_index(grid.starts, grid.zone)
    frame.columns = pd.Index(list(frame))
    return frame if series == ONLY else frame.assign(series=series)


def read_load(source: Source, **options: Any) -> pd.DataFrame:
    """Reads load into a frame with one row for each step. Reading that frame again changes nothing.

    One `LfnetWarning` names whatever it has left blank or left out, and weather that seems to be on another clock.

    Args:
        source: a file (text, workbook, Parquet, or an archive of them), a folder, a pattern such as
            "load_*.csv", a DataFrame or a Series.
        options: those of `lfnet.data.reading.read`: time, target, series, sheet, weather, timezone,
            resample, stamps, dayfirst, decimal, encoding, zeros, time_format, sum, cumulative, weather_timezone
            and hints. What is not given is detected.

    Returns:
        A frame indexed by the start of each interval: `load`, which is NaN where unknown, the other columns
        of numbers, and a last column `series` if there are several.

    Example:
        >>> table = pd.DataFrame({"Date": ["2024-01-01", "2024-01-02", "2024-01-04"], "MW": [5, 6, 8]})
        >>> read_load(table)["load"].tolist()
        [5.0, 6.0, nan, 8.0]
    """
    return reported(read(source, **options))


def reported(reading: Reading) -> pd.DataFrame:
    """The frame, for a caller who will not see the reading's summary."""
    doubts = [note for note in reading.notes if IMPLAUSIBLE in note]
    if losses := [str(repair) for repair in reading.repairs if repair.is_loss]:
        doubts.insert(0, f"Not all of the data is used. Found {'. Found '.join(losses)}.")
    if doubts:
        warnings.warn(" ".join(doubts), LfnetWarning, stacklevel=3)
    return reading.frame
