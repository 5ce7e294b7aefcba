"""A source of weather, joined to the load's grid on time."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, tzinfo
from pathlib import Path

import numpy as np
import pandas as pd

from lfnet.data.reading.choices import DAY, Choices, step_text
from lfnet.data.reading.findings import Findings, listing
from lfnet.data.reading.formats.gathering import Source, gather
from lfnet.data.reading.formats.table import Table
from lfnet.data.reading.limits import LIMITS
from lfnet.data.reading.quality.grid import START, Grid
from lfnet.data.reading.time.zones import as_time, to_wall
from lfnet.data.reading.weather import issues, pairs
from lfnet.data.reading.weather.clock import instants_of, issue_instants, on_clock, usual_step
from lfnet.data.reading.weather.peaks import AND_THE_LOADS, SET_ZONE, note_odd_peak
from lfnet.data.reading.weather.reports import Reports, Weather, read_weather
from lfnet.data.roles import is_issue_column
from lfnet.data.series import ONLY
from lfnet.data.versions import plain_column
from lfnet.errors import LfnetError

MOST_COLUMNS = 1500
_FURTHEST_FORECAST = 16 * DAY
_LONGEST_HOLD = 3600  # of a report that came at no regular time
_OF_THE_LOAD = ("time", "sheet", "time_format", "sum", "cumulative", "series_names", "series_columns")
_OWN_CURES = {
    "sheet": "To choose among its tables, save the one that is meant as a file of its own.",
    "target": "Save the table that is meant as a file of its own.",
    "encoding": "Save it as UTF-8 if names look wrong.",
    "time(_format)?": "Write its times like 2024-01-31 13:00, in one column.",
}


def name_of(source: object) -> str:
    return Path(source).name if isinstance(source, str | os.PathLike) else "frame"


@dataclass
class WeatherSource:
    """A second source, or a `Table` of the forecasts in the load's own. `choices` and `findings` are the load's."""

    source: Source | Table
    load_name: str
    series: list[str]
    choices: Choices
    findings: Findings
    is_load_utc: bool  # though it has no zone
    _found: Findings = field(default_factory=Findings)
    _weather: Weather | None = None

    @property
    def name(self) -> str:
        return self.load_name if isinstance(self.source, Table) else name_of(self.source)

    def preview(self, series: str, grid: Grid) -> pd.DataFrame:
        """A plan may come in the weather's file, and zeros are judged before that is joined."""
        with suppress(LfnetError):  # the join itself will tell
            weather = self._on_grid(series, grid, MOST_COLUMNS, Findings())[0]
            return weather[[name for name in weather if not is_issue_column(name)]][: len(grid.cells)]
        return grid.cells[[]]

    def join(self, grids: dict[str, Grid]) -> list[str]:
        """Adds the weather's columns, whose names it returns, and rows for the days that it reaches beyond.

        Weather that names series goes to those series, and other weather to all.
        """
        findings, found = self.findings, self.findings.split(grids)
        first = next(iter(grids.values()))
        rows = sum(len(grid.cells) + _FURTHEST_FORECAST // grid.step for grid in grids.values())
        room = int(min(MOST_COLUMNS, LIMITS["cells"] // rows)) - first.cells.shape[1]
        with self._named_errors():
            placed = {
                series: self._on_grid(series, grid, room, found[series]) for series, grid in grids.items()
            }
        kind, (weather, step) = None, next(iter(placed.values()))
        if not isinstance(self.source, Table):
            hints = self.choices.hints
            kind = pairs.kind_of_weather(first.cells, weather, self.load_name, self.name, hints, findings)
        joined: dict[str, None] = {}
        for series, grid in grids.items():
            own = pairs.with_marks(placed[series][0], kind) if kind else placed[series][0]
            inputs = [name for name in own if not is_issue_column(name)]
            uncovered = own[inputs][: len(grid.cells)].isna().all(axis=1).to_numpy()
            grid.report("no weather", uncovered, f"{self.name} has none for these steps", found[series])
            _add(grid, own)
            joined |= dict.fromkeys(inputs)
        _with_same_columns(list(grids.values()))
        findings.note(
            f"Weather from {self.name}, step {step_text(step)}, is joined on time: {listing(joined)}."
        )
        if kind:
            findings.resolved[pairs.KIND] = kind
            findings.note(
                f"The weather of {self.name} is taken as {kind}, and named so beside the load's own."
            )
        findings.absorb(found)
        findings.resolved |= self._read(first).options
        for finding in (*self._found.notes, *self._found.repairs):
            findings.note(f"In {self.name}: {self._with_own_cure(str(finding))}")
        if step <= 3 * 3600 and not self.is_load_utc and not isinstance(self.source, Table):
            cells = weather.join(first.cells[[START, "load"]], how="inner")
            advice = SET_ZONE + AND_THE_LOADS * (first.zone is None)
            if self._read(first).has_offsets:
                advice = "check data.timezone (--timezone), and the UTC offsets of its times"
            note_odd_peak(replace(first, cells=cells), list(weather), self.name, advice, findings)
        return list(joined)

    @contextmanager
    def _named_errors(self) -> Iterator[None]:
        try:
            yield
        except LfnetError as error:
            where = self.name if isinstance(self.source, Table) else f"data.weather ({self.name})"
            raise LfnetError(f"In {where}: {self._with_own_cure(str(error))}") from error

    def _with_own_cure(self, message: str) -> str:
        """Advice to set an option that only the load's file obeys gives way to advice that works."""
        for option, cure in () if isinstance(self.source, Table) else _OWN_CURES.items():
            if found := re.search(rf"[.;] (?:(?![.;] ).)*\bdata\.{option}\b", message):
                return f"{message[: found.start()]}. {cure}"
        return message

    def _local(self, grid: Grid) -> tzinfo | None:
        return grid.zone or self.choices.timezone or (UTC if self.is_load_utc else None)

    def _read(self, grid: Grid) -> Weather:
        """The load's options are only hints here, since the weather comes from elsewhere."""
        if self._weather is None:
            given, self._found = self.choices, Findings(list(self.findings.files))
            hints = {**given.hints, **self.findings.resolved}
            hints |= {
                key: value for key in ("dayfirst", "decimal") if (value := getattr(given, key)) is not None
            }
            if isinstance(table := self.source, Table):
                hints = {key: hint for key, hint in hints.items() if not key.startswith("weather_")}
                choices = replace(given, hints=hints, weather_timezone=None, target=None, targets=())
            else:
                hints = {key: hint for key, hint in hints.items() if key not in _OF_THE_LOAD}
                choices = Choices(
                    timezone=given.timezone,
                    weather_timezone=given.weather_timezone,
                    zeros=given.zeros,
                    hints=hints,
                )
                table = gather(table, choices, self._found)
            self._weather = read_weather(table, self.series, self._local(grid), choices, self._found)
        return self._weather

    def _on_grid(self, series: str, grid: Grid, room: int, findings: Findings) -> tuple[pd.DataFrame, float]:
        """In at most `room` columns, up to the last row that has load or weather; and the weather's step."""
        by_series, local = self._read(grid).by_series, self._local(grid)
        stations = by_series.get(series) or by_series[ONLY]
        starts = grid.starts[0] + grid.step * np.arange(len(grid.cells) + _FURTHEST_FORECAST // grid.step)
        instants = starts if grid.zone else instants_of(starts, local)
        width = sum(reports.values.shape[1] for reports in stations)
        if width * (4 if stations[0].issued else 1) > room and (len(stations) > 1 or stations[0].issued):
            raise LfnetError(
                f"It has {width:,} columns of weather, too many to join. Keep fewer stations or columns."
            )
        columns: dict[str, np.ndarray] = {}
        steps: list[float] = []
        edges: list[float] = []
        thinned = 0
        for reports in stations:
            times, is_absolute, step = _on_clock_of(grid, local, reports)
            steps, edges = [*steps, step], [*edges, times.min(), times.max()]
            on_clock_starts = starts if is_absolute else to_wall(starts, grid.zone)
            is_end = reports.times.side == "end"
            if reports.issued is None:
                placed = _at(on_clock_starts, grid.step, reports.values, times - step * is_end, step)
                columns |= {str(name): values.to_numpy() for name, values in placed.items()}
                continue
            issued = issue_instants(reports.issued, reports.times, local)
            if (undated := np.isnan(issued)).any():
                findings.note(f"Rows of {self.name} without an issue time count from their own end.")
                ends = times + step * (not is_end)
                issued = np.where(undated, ends if is_absolute else instants_of(ends, local, True), issued)
            own = issues.own_lengths(-times if is_end else times, issued, step)
            placed = issues.on_steps(
                on_clock_starts, grid.step, reports.values, times - own * is_end, issued, own
            )
            for _, values in placed.items():
                versions, hours = issues.side_by_side(values, instants, room // (2 * width))
                columns, thinned = columns | versions, max(thinned, hours)
        if thinned:
            findings.note(
                f"{self.name} has too many issues to keep. Each step keeps its earliest, its newest, and the "
                f"first of every {thinned} hours."
            )
        weather = pd.DataFrame(columns)
        covered = np.flatnonzero(weather.notna().any(axis=1))
        if not len(covered):
            raise LfnetError(
                f"It runs from {as_time(min(edges))} to {as_time(max(edges))}, and the load from "
                f"{as_time(starts[0], grid.zone)} to {as_time(grid.starts[-1], grid.zone)}. "
                "Give weather for the same period."
            )
        return weather[: max(len(grid.cells), covered[-1] + 1)], min(steps)


def _on_clock_of(grid: Grid, local: tzinfo | None, reports: Reports) -> tuple[np.ndarray, bool, float]:
    """The reports' times, whether they are absolute or on the load's wall clock, and their usual step."""
    times, is_absolute = on_clock(reports.times, local, grid.zone is not None)
    step = usual_step(times)
    return (reports.times.wall, False, step) if step >= DAY and is_absolute else (times, is_absolute, step)


def _at(
    starts: np.ndarray, length: float, values: pd.DataFrame, times: np.ndarray, step: float
) -> pd.DataFrame:
    """Coarser weather holds for its whole interval; finer weather is averaged."""
    reports = values.groupby(times).mean()
    if step >= DAY or step <= length:
        size = max(length, min(step, DAY))
        phase = 0 if size == DAY else starts[0]
        means = values.groupby((times - phase) // size).mean()
        placed = means.reindex((starts - phase) // size).reset_index(drop=True)
    else:
        placed = reports.reindex(starts, method="ffill", tolerance=step - 1).reset_index(drop=True)
    if step <= _LONGEST_HOLD and (np.diff(reports.index) != step).sum() > max(0.05 * len(reports), 2):
        # Reports at odd minutes leave steps between them, and not each one has every value.
        for name, column in reports.items():
            held = column.dropna().reindex(starts, method="ffill", tolerance=_LONGEST_HOLD - 1)
            placed[name] = placed[name].fillna(held.reset_index(drop=True))
    return placed


def _add(grid: Grid, weather: pd.DataFrame) -> None:
    """Where the load's source has a value of the same name, that one stands, and no issue beside it."""
    cells = grid.cells.reindex(weather.index)
    cells[START] = grid.starts[0] + grid.step * np.arange(len(cells))
    merged = {}
    for name, values in weather.items():
        column = plain_column(name)
        values = values.where(cells[column].isna()) if column in cells else values
        merged[name] = cells[name].fillna(values) if name in cells else values
    grid.cells = pd.DataFrame({**dict(cells.items()), **merged})


def _with_same_columns(grids: list[Grid]) -> None:
    """One series may have more issues or stations than another."""
    columns = dict.fromkeys(name for grid in grids for name in grid.cells)
    for grid in grids:
        grid.cells = grid.cells.reindex(columns=list(columns))
