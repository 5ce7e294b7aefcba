"""Which columns a model reads, when each is known, and how it is scaled. Learned on training rows only."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import pandas as pd

from lfnet.data.features.calendar import day_starts, wall_clock
from lfnet.data.features.categories import categories_in, completed_flags, flags_of
from lfnet.data.features.correction import Record, WeatherCorrection
from lfnet.data.features.days_off import (
    make_up_likeness,
    note_regional_holidays,
    public_holidays,
    working_weekdays,
)
from lfnet.data.features.festivals import festivals_in
from lfnet.data.features.impossible import impossible
from lfnet.data.features.issues import Issues, settled, with_columns
from lfnet.data.features.options import InputOptions
from lfnet.data.features.perceived import PERCEIVED, Perceived
from lfnet.data.features.selected import Selected
from lfnet.data.features.selection import most_correlated
from lfnet.data.features.stations import Stations
from lfnet.data.filling import fill_forward
from lfnet.data.roles import role_of, sun_columns
from lfnet.data.series import Frames
from lfnet.data.task import Task
from lfnet.data.versions import has_issues
from lfnet.errors import warn

YEARLY_CYCLE_NEEDS = pd.Timedelta(days=2 * 365)  # with less, its harmonics memorise the past
HOTTEST_CELSIUS = 60.0
OFTEN_BLANK = 0.1  # a text that is blank more often names events, and a blank is none


@dataclass(frozen=True)
class Inputs:
    """`known` columns may cover the horizon; `past` ones end at the origin."""

    known: list[str]
    past: list[str]
    daily: list[str]  # past columns with one value a day, which is known only once that day is over
    marks: list[str]  # holiday columns and flags in which a blank is an ordinary day
    temperature: str | None  # the known column that gets powers and means of its own
    sun: dict[str, str]  # the known columns that are "radiation" and "cloud", which have its standing
    holiday_columns: list[str]
    country: str | None
    clock: str | None
    fill: str
    perceived: Perceived | None
    weekly_lags: bool
    yearly: bool
    festivals: list[str]
    moments: dict[str, tuple[float, float]]  # mean and standard deviation of each column
    unused: list[str]
    half_lives_hours: Sequence[float] = (3, 24)  # buildings answer to the weather of the last hours and days
    # Standard deviations; beyond lie errors, whose squares would swamp a forecast.
    temperature_limit: float = 5.0
    make_up_days: str | None = None  # what the weekend days that the country works are like
    stations: dict[str, Stations] = field(default_factory=dict)  # by the column that they are combined into
    corrections: dict[str, WeatherCorrection] = field(default_factory=dict)  # by the forecast's column
    categories: dict[str, list[str]] = field(default_factory=dict)

    @classmethod
    def fit(cls, training: Frames, options: InputOptions, task: Task) -> Self:
        """Its `corrections` have yet to learn from the forecasts' errors."""
        selected = Selected.of(training, options, task)
        training, known, past, flags = selected.frames, selected.known, selected.past, selected.flags
        table, pairs = pd.concat(training.values()), selected.pairs
        # Some calendars mark the holidays and leave the other days blank.
        marks = [c for c in known if role_of(c) == "holiday" and c not in flags and table[c].min() > 0]
        marks += [flag for flag in flags if table[flag].isna().mean() > OFTEN_BLANK]
        table[marks] = table[marks].fillna(0)
        perceived = _perceived(table, known + past, options)
        if perceived is not None:
            table[PERCEIVED] = np.concatenate([perceived.of(frame) for frame in training.values()])
            (known if set(perceived.sources.values()) <= set(known) else past).append(PERCEIVED)
        kept = _informative(table, known + past, options.select)
        known, past = ([column for column in group if column in kept] for group in (known, past))
        # A value such as "no holiday" has the word in it too.
        holiday_columns = [
            c for c in known if role_of(c) == "holiday" and not (c in flags and table[c].mean() > 0.25)
        ]
        pairs = {forecast: measured for forecast, measured in pairs.items() if forecast in known}
        stations = {
            name: group for name, group in selected.stations.items() if name in (*kept, *pairs.values())
        }
        read = [*kept, *pairs.values(), *(column for group in stations.values() for column in group.columns)]
        drivers = [column for column in known if column not in flags]
        wall, load = wall_clock(table.index, options.clock), table["load"].to_numpy()
        has_holidays = options.country is not None and bool(public_holidays(wall, options.country).any())
        if options.country is not None and not has_holidays:
            warn(
                f"No holiday of {options.country} lies in the training span, so the model cannot learn them."
            )
        if options.country is not None and not holiday_columns:
            note_regional_holidays(options.country, wall.max().year)
        return cls(
            known=known,
            past=past,
            daily=[column for column in past if _is_daily(table[column])],
            marks=marks,
            temperature=_temperature(drivers),
            sun=sun_columns(drivers),
            holiday_columns=holiday_columns,
            country=options.country if has_holidays else None,
            clock=options.clock,
            fill=options.fill,
            perceived=perceived if PERCEIVED in kept else None,
            weekly_lags=options.weekly_lags,
            yearly=bool(wall.max() - wall.min() >= YEARLY_CYCLE_NEEDS),
            festivals=festivals_in(wall, load),
            moments={
                c: (float(table[c].mean()), float(table[c].std())) for c in (*known, *past, *pairs.values())
            },
            unused=[column for column in table if column not in ("load", *read, *flags)],
            make_up_days=make_up_likeness(wall, load, str(options.country)) if has_holidays else None,
            stations=stations,
            corrections={
                f: WeatherCorrection.begun(m, table[f], table[m], task.day) for f, m in pairs.items()
            },
            categories=categories_in(table, options.named, kept),
        )

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> Self:
        parts = {
            "perceived": state["perceived"] and Perceived(**state["perceived"]),
            "stations": {name: Stations(**group) for name, group in state["stations"].items()},
            "corrections": {name: WeatherCorrection(**one) for name, one in state["corrections"].items()},
        }
        return cls(**{**state, **parts})

    @property
    def measured(self) -> list[str]:
        """The columns that measure a known one. A file may do without them."""
        return [correction.measured for correction in self.corrections.values()]

    @property
    def has_holidays(self) -> bool:
        return bool(self.holiday_columns or self.country)

    @property
    def other_known(self) -> list[str]:
        drivers = (self.temperature, *self.sun.values(), *self.holiday_columns)
        return [column for column in self.known if column not in drivers]

    @property
    def needed_ahead(self) -> list[str]:
        """The columns that a file must fill in over the horizon."""
        optional = self.marks + (self.holiday_columns if self.country else [])
        return self._sources([column for column in self.known if column not in optional])

    @property
    def needed(self) -> list[str]:
        return self._sources(self.needed_ahead + self.past)

    def _sources(self, columns: list[str]) -> list[str]:
        if self.perceived is None or PERCEIVED not in columns:
            return columns
        return [c for c in dict.fromkeys([*columns, *self.perceived.sources.values()]) if c != PERCEIVED]

    def as_filed(self, column: str) -> str:
        """The heading that a file has for this column: that of its text, or of its first station."""
        text = next((name for name in self.categories if flags_of(name, [column])), column)
        return self.stations[column].columns[0] if column in self.stations else text

    def completed(self, frame: pd.DataFrame, series: str) -> pd.DataFrame:
        """With its stations combined, and with the flags of all values of a text. Done twice, it changes nothing."""
        added = completed_flags(frame, self.categories, self.marks)
        for name, stations in self.stations.items():
            if name not in frame and any(column in frame for column in stations.columns):
                added |= stations.joined(frame, name, series)
        return with_columns(frame, added) if added else frame

    def as_it_turned_out(self, frame: pd.DataFrame, task: Task) -> pd.DataFrame:
        """Each row as it is known once it is over: believed, and with the measurement in its forecast's place."""
        believed = self.believed(settled(frame, task), task.step_seconds)
        best = {column: self.record(believed, column).mixed for column in self.corrections}
        if self.perceived and PERCEIVED in self.known:
            # It is read ahead as it stands, so it takes only issues that were out before every origin that reads it.
            rows, hours = np.arange(len(frame)), (task.gap + task.horizon) * task.step_seconds / 3600
            issued = [column for column in self.perceived.sources.values() if has_issues(frame, column)]
            early = {column: Issues.of(frame, column).at(rows, hours) for column in issued}
            best[PERCEIVED] = self.perceived.of(believed.assign(**early))
        return believed.assign(**best) if best else believed

    def record(self, believed: pd.DataFrame, column: str) -> Record:
        correction = self.corrections[column]
        forecast, measured = believed.reindex(columns=[column, correction.measured]).to_numpy(float).T
        return correction.record(forecast, measured, believed.index)

    def believed(self, frame: pd.DataFrame, step_seconds: int) -> pd.DataFrame:
        """With impossible weather blank."""
        for column in (*self.needed, *self.measured):
            if column in frame and column in self.moments:
                values = frame[column].to_numpy(float)
                if (flags := impossible(column, values, *self.moments[column], step_seconds)).any():
                    frame = frame.assign(**{column: np.where(flags, np.nan, values)})
        return frame

    def scaled(self, frame: pd.DataFrame, column: str) -> np.ndarray:
        """Standardised, filled from the past, with heavy tails such as price spikes drawn in."""
        is_derived = column == PERCEIVED and column not in frame
        values = self.perceived.of(frame) if self.perceived and is_derived else frame[column].to_numpy()
        values = np.nan_to_num(values) if column in self.marks else values
        if column in self.daily and len(frame) > 1:
            step = frame.index[1] - frame.index[0]
            values = np.where(day_starts(frame.index + step, step), values, np.nan)
        return self.standardised(fill_forward(values), column)

    def standardised(self, values: np.ndarray, column: str) -> np.ndarray:
        mean, std = self.moments[column]
        standard = np.nan_to_num((values - mean) / std)
        if column in (self.temperature, *self.sun.values()):
            return standard.clip(-self.temperature_limit, self.temperature_limit)
        return np.arcsinh(standard)

    def holidays(self, frame: pd.DataFrame, wall: pd.DatetimeIndex) -> np.ndarray:
        marked = (frame.reindex(columns=self.holiday_columns).to_numpy(float) > 0).any(axis=1).astype(float)
        return (
            np.maximum(marked, public_holidays(wall, self.country, bool(self.make_up_days)))
            if self.country
            else marked
        )

    def weekdays(self, wall: pd.DatetimeIndex) -> np.ndarray:
        """0 is Monday. A make-up day counts as the day that it is like."""
        if self.country and self.make_up_days and len(wall):
            return working_weekdays(wall, self.country, self.make_up_days)
        return wall.day_of_week.to_numpy()

    def describe(self) -> dict[str, str]:
        holidays = (
            [f"holidays{' and make-up days' * bool(self.make_up_days)} of {self.country}"]
            if self.country
            else []
        )
        lines = {
            "known ahead": [
                *self.known,
                *holidays,
                "calendar",
                *self.festivals,
                *["weekly lags"] * self.weekly_lags,
            ],
            "past only": ["load", *self.past],
        }
        if self.corrections:
            lines["corrected"] = [f"{name} by {one.measured}" for name, one in self.corrections.items()]
        for name, stations in self.stations.items():
            lines.setdefault("stations", []).append(f"{name} ({stations.describe()})")
        if self.unused:
            lines["not used"] = self.unused
        return {label: ", ".join(names) for label, names in lines.items()}


def _perceived(table: pd.DataFrame, columns: list[str], options: InputOptions) -> Perceived | None:
    if not options.perceived_temperature:
        return None
    temperature = _temperature(columns)
    if options.perceived_temperature == "auto" and (
        temperature is None or not table[temperature].abs().max() <= HOTTEST_CELSIUS
    ):
        warn("Going on without perceived temperature: no input is an air temperature in °C.")
        return None
    return Perceived.find(columns, temperature, options.rain_weight)


def _informative(table: pd.DataFrame, columns: list[str], select: int | None) -> list[str]:
    # A column that never varies in training teaches nothing, and its untrained weights would add noise.
    varying = [column for column in columns if table[column].max() > table[column].min()]
    if select is None:
        return varying
    holidays = [column for column in varying if role_of(column) == "holiday"]
    return holidays + most_correlated(table[varying].drop(columns=holidays), table["load"], select)


def _is_daily(column: pd.Series) -> bool:
    """Whether it changes only from one day to the next."""
    values, days = column.to_numpy(), column.index.tz_localize(None).normalize()
    within = (days[1:] == days[:-1]) & ~np.isnan(values[1:] + values[:-1])
    return bool(within.any() and (values[1:] != values[:-1])[within].mean() < 1e-3)


def _temperature(columns: list[str]) -> str | None:
    """The air temperature; a day's highest or lowest only if there is no other."""
    candidates = [column for column in columns if role_of(column) == "temperature" and column != PERCEIVED]
    extremes = ("max", "min", "high", "low", "最高", "最低")
    return min(candidates, key=lambda column: any(word in column.lower() for word in extremes), default=None)
