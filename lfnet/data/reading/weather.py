"""A second file of weather, joined to the load's grid on time."""

import os
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from lfnet.data.reading.choices import DAY, Choices, step_text
from lfnet.data.reading.findings import Findings, listing
from lfnet.data.reading.formats.gathering import Source, gather
from lfnet.data.reading.quality.grid import BOOKKEEPING, START, Grid
from lfnet.data.reading.quality.intervals import commonest, interval_lengths
from lfnet.data.reading.quality.zeros import Joined
from lfnet.data.reading.records import Records, read_records
from lfnet.data.reading.time.zones import as_time, to_wall
from lfnet.data.series import ONLY
from lfnet.errors import LfnetError

_FURTHEST_FORECAST = 16 * DAY


def join_weather(grids: dict[str, Grid], source: Source, choices: Choices, findings: Findings) -> list[str]:
    """Adds the weather's columns, whose names it returns, and rows for the days that it reaches beyond.

    Weather that names series goes to those series, and other weather to all.
    """
    name = Path(source).name if isinstance(source, str | os.PathLike) else "frame"
    in_weather = Findings()
    found = findings.split(grids)
    try:
        weather = _records(source, list(grids), choices, findings, in_weather)
    except LfnetError as error:
        raise LfnetError(f"In data.weather ({name}): {error}") from error
    for series, grid in grids.items():
        if (records := _of_series(weather, series)) is None:
            which = "" if series == ONLY else f", {series!r}"
            raise LfnetError(
                f"data.weather ({name}) holds the series {listing(weather)}, and not that of the load{which}. "
                "Give weather under the same names, or one for all."
            )
        _join(grid, records, name, choices, found[series])
    findings.absorb(found)
    findings.notes += [f"In {name}: {finding}" for finding in (*in_weather.notes, *in_weather.repairs)]
    return list(next(iter(weather.values())).values)


def preview(source: Source, names: list[str], choices: Choices, findings: Findings) -> Joined:
    """A plan may come in the weather's file, and zeros are judged before that is joined. Read only if asked."""
    weather = cache(lambda: _records(source, names, choices, findings, Findings()))

    def on_grid(series: str, grid: Grid) -> pd.DataFrame:
        blank = replace(grid, cells=grid.cells[BOOKKEEPING].copy())
        with suppress(LfnetError):  # the join itself will tell
            if records := _of_series(weather(), series):
                _join(blank, records, "", choices, Findings())
        return blank.cells.drop(columns=BOOKKEEPING)[: len(grid.cells)]

    return on_grid


def _of_series(weather: dict[str, Records], series: str) -> Records | None:
    if series == ONLY and len(weather) == 1:
        return next(iter(weather.values()))
    return weather.get(series) or weather.get(ONLY)


def _join(grid: Grid, records: Records, name: str, choices: Choices, findings: Findings) -> None:
    try:
        times, is_absolute = _on_clock_of(grid, records, choices)
    except LfnetError as error:
        raise LfnetError(f"In data.weather ({name}): {error}") from error
    step = commonest(interval_lengths(times, np.ones(len(times), bool))) if np.ptp(times) else DAY
    if step >= DAY and is_absolute:
        times, is_absolute = records.times.wall, False
    times = times - step * (records.times.side == "end")
    ahead = int(np.clip(times.max() + step + DAY - grid.starts[-1], 0, _FURTHEST_FORECAST) // grid.step)
    starts = grid.starts[0] + grid.step * np.arange(len(grid.cells) + ahead)
    weather = _at(
        starts if is_absolute else to_wall(starts, grid.zone), grid.step, records.values, times, step
    )
    covered = weather.notna().any(axis=1).to_numpy()
    if not covered.any():
        raise LfnetError(
            f"data.weather ({name}) runs from {as_time(times.min())} to {as_time(times.max())}, and the "
            f"load from {as_time(starts[0], grid.zone)} to {as_time(grid.starts[-1], grid.zone)}. "
            "Give weather for the same period."
        )
    grid.report("no weather", ~covered[: len(grid.cells)], f"{name} has none for these steps", findings)
    size = max(len(grid.cells), np.flatnonzero(covered)[-1] + 1)
    grid.cells = grid.cells.reindex(pd.RangeIndex(size))
    grid.cells[START] = starts[:size]
    for column, values in weather[:size].items():
        grid.cells[column] = grid.cells[column].fillna(values) if column in grid.cells else values
    findings.note(f"Weather from {name}, step {step_text(step)}, is joined on time: {listing(weather)}.")


def _records(
    source: Source, series: list[str], choices: Choices, findings: Findings, in_weather: Findings
) -> dict[str, Records]:
    """The load's options are only hints here, since the weather comes from elsewhere."""
    hints = {**choices.hints, **findings.resolved, "time": None, "sheet": None}
    hints |= {key: value for key in ("dayfirst", "decimal") if (value := getattr(choices, key)) is not None}
    hints = {key: hint for key, hint in hints.items() if key not in ("series_names", "series_columns")}
    if series != [ONLY]:
        hints["series_names"] = series
    hinted = Choices(timezone=choices.timezone, hints=hints)
    records = read_records(gather(source, hinted, in_weather), hinted, in_weather, has_load=False)
    if all(one.values.dropna(axis=1, how="all").empty for one in records.values()):
        raise LfnetError("There is no column of numbers beside the time.")
    return records


def _on_clock_of(grid: Grid, records: Records, choices: Choices) -> tuple[np.ndarray, bool]:
    """The weather's times, and whether they are absolute or on the load's wall clock."""
    times = records.times
    if times.offset is None and not times.is_utc:
        return times.wall, False
    if grid.zone is not None:
        return times.instants, True
    if choices.timezone is not None:
        return to_wall(times.instants, choices.timezone), False
    if times.offset is not None and times.offset.any():
        return times.wall, False
    raise LfnetError("Its times are UTC, and the load's clock is unknown. Set data.timezone (--timezone).")


def _at(
    starts: np.ndarray, length: float, values: pd.DataFrame, times: np.ndarray, step: float
) -> pd.DataFrame:
    """Coarser weather holds for its whole interval; finer weather is averaged."""
    if step >= DAY or step <= length:
        size = max(length, min(step, DAY))
        phase = 0 if size == DAY else starts[0]
        means = values.groupby((times - phase) // size).mean()
        return means.reindex((starts - phase) // size).reset_index(drop=True)
    means = values.groupby(times).mean()
    return means.reindex(starts, method="ffill", tolerance=step - 1).reset_index(drop=True)
