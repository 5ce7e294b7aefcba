"""Which columns a model reads, when each is known, and how it is scaled. Learned on training rows only."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from lfnet.data.features.calendar import day_starts, public_holidays, wall_clock
from lfnet.data.features.festivals import festivals_in
from lfnet.data.features.impossible import impossible
from lfnet.data.features.perceived import PERCEIVED, Perceived
from lfnet.data.features.selection import most_correlated
from lfnet.data.filling import fill_forward
from lfnet.data.roles import JOINED_WEATHER, KNOWN_ROLES, role_of, sun_columns
from lfnet.data.series import Frames
from lfnet.errors import LfnetError, require_choice, require_number, require_whole, unknown, warn

YEARLY_CYCLE_NEEDS = pd.Timedelta(days=2 * 365)  # with less, its harmonics memorise the past
HOTTEST_CELSIUS = 60.0
FILL_RULES = ("expected", "periodic", "ffill")


@dataclass(frozen=True)
class InputOptions:
    """The user's wishes; each is the config key `data.<name>`."""

    known: Sequence[str] | None = None
    past: Sequence[str] | None = None
    country: str | None = None
    clock: str | None = None
    fill: str = "expected"
    outliers: bool = False
    select: int | None = None
    perceived_temperature: bool | str = False  # "auto": where the weather allows it
    rain_weight: float = 0.5
    weekly_lags: bool = False

    def __post_init__(self) -> None:
        require_choice("data.fill rule", self.fill, FILL_RULES)
        require_choice("data.outliers setting", self.outliers, (True, False))
        require_choice(
            "data.perceived_temperature setting", self.perceived_temperature, (True, False, "auto")
        )
        require_choice("data.weekly_lags setting", self.weekly_lags, (True, False))
        require_number("data.rain_weight", self.rain_weight)
        if self.select is not None:
            require_whole("data.select", self.select)


@dataclass(frozen=True)
class Inputs:
    """`known` columns may cover the horizon; `past` ones end at the origin."""

    known: list[str]
    past: list[str]
    daily: list[str]  # past columns with one value a day, which is known only once that day is over
    marks: list[str]  # holiday columns in which a blank is an ordinary day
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
    temperature_limit: float = (
        5.0  # standard deviations; beyond lie errors, whose squares would swamp a forecast
    )

    @classmethod
    def fit(cls, training: Frames, options: InputOptions) -> Self:
        table = pd.concat(training.values())
        columns = [column for column in table if column != "load"]
        known, past = _roles(columns, table.attrs.get(JOINED_WEATHER, []), options)
        # Some calendars mark the holidays and leave the other days blank.
        marks = [c for c in known if role_of(c) == "holiday" and table[c].min() > 0]
        table[marks] = table[marks].fillna(0)
        perceived = _perceived(table, known + past, options)
        if perceived is not None:
            table[PERCEIVED] = np.concatenate([perceived.of(frame) for frame in training.values()])
            (known if set(perceived.sources.values()) <= set(known) else past).append(PERCEIVED)
        kept = _informative(table, known + past, options.select)
        known, past = ([column for column in group if column in kept] for group in (known, past))
        holiday_columns = [column for column in known if role_of(column) == "holiday"]
        wall = wall_clock(table.index, options.clock)
        has_holidays = options.country is not None and public_holidays(wall, options.country).any()
        if options.country is not None and not has_holidays:
            warn(
                f"No holiday of {options.country} lies in the training span, so the model cannot learn them."
            )
        return cls(
            known=known,
            past=past,
            daily=[column for column in past if _is_daily(table[column])],
            marks=marks,
            temperature=_temperature(known),
            sun=sun_columns(known),
            holiday_columns=holiday_columns,
            country=options.country if has_holidays else None,
            clock=options.clock,
            fill=options.fill,
            perceived=perceived if PERCEIVED in kept else None,
            weekly_lags=options.weekly_lags,
            yearly=bool(wall.max() - wall.min() >= YEARLY_CYCLE_NEEDS),
            festivals=festivals_in(wall, table["load"].to_numpy()),
            moments={c: (float(table[c].mean()), float(table[c].std())) for c in known + past},
            unused=[column for column in columns if column not in known + past],
        )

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
        optional = self.holiday_columns if self.country else self.marks
        return self._sources([column for column in self.known if column not in optional])

    @property
    def needed(self) -> list[str]:
        return self._sources(self.needed_ahead + self.past)

    def _sources(self, columns: list[str]) -> list[str]:
        if self.perceived is None or PERCEIVED not in columns:
            return columns
        return [c for c in dict.fromkeys([*columns, *self.perceived.sources.values()]) if c != PERCEIVED]

    def believed(self, frame: pd.DataFrame, step_seconds: int) -> pd.DataFrame:
        """With impossible weather blank."""
        for column in self.needed:
            if column in frame and column in self.moments:
                values = frame[column].to_numpy(float)
                if (flags := impossible(column, values, *self.moments[column], step_seconds)).any():
                    frame = frame.assign(**{column: np.where(flags, np.nan, values)})
        return frame

    def scaled(self, frame: pd.DataFrame, column: str) -> np.ndarray:
        """Standardised, filled from the past, with heavy tails such as price spikes drawn in."""
        mean, std = self.moments[column]
        values = (
            self.perceived.of(frame) if self.perceived and column == PERCEIVED else frame[column].to_numpy()
        )
        if column in self.daily and len(frame) > 1:
            step = frame.index[1] - frame.index[0]
            values = np.where(day_starts(frame.index + step, step), values, np.nan)
        standard = np.nan_to_num((fill_forward(values) - mean) / std)
        if column in (self.temperature, *self.sun.values()):
            return standard.clip(-self.temperature_limit, self.temperature_limit)
        return np.arcsinh(standard)

    def holidays(self, frame: pd.DataFrame, wall: pd.DatetimeIndex) -> np.ndarray:
        marked = (frame.reindex(columns=self.holiday_columns).to_numpy(float) > 0).any(axis=1).astype(float)
        return np.maximum(marked, public_holidays(wall, self.country)) if self.country else marked

    def describe(self) -> dict[str, str]:
        holidays = [f"holidays of {self.country}"] if self.country else []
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
        if self.unused:
            lines["not used"] = self.unused
        return {label: ", ".join(names) for label, names in lines.items()}


def _roles(columns: list[str], weather: list[str], options: InputOptions) -> tuple[list[str], list[str]]:
    known, past = _named("data.known", options.known, columns), _named("data.past", options.past, columns)
    if both := set(known) & set(past):
        raise LfnetError(f"{min(both)!r} is in both data.known and data.past. Keep it in one of them.")
    if options.known is None:
        known = [c for c in columns if (role_of(c) in KNOWN_ROLES or c in weather) and c not in past]
    if options.past is None:
        past = [column for column in columns if column not in known]
    return known, past


def _named(key: str, names: Iterable[str] | None, columns: list[str]) -> list[str]:
    wanted = [names] if isinstance(names, str | int) else [] if names is None else list(names)
    for name in map(str, wanted):
        if name == "load":
            raise LfnetError(f"{key} lists inputs beside the load, which is always past only. Remove 'load'.")
        if name not in columns:
            raise unknown(f"numeric column for {key} named", name, columns)
    return list(dict.fromkeys(map(str, wanted)))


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
