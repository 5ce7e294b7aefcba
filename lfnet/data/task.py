"""What is forecast and when, counted in steps of the data."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import pandas as pd

from lfnet.errors import LfnetError, require_choice, require_whole

DAY = 86_400
UNITS = {"min": 60, "h": 3_600, "d": DAY, "w": 7 * DAY}
FINEST_STEP = 300
PATCH_SECONDS = 4 * 3_600
PATCHES_PER_WINDOW = 42


@dataclass(frozen=True)
class Task:
    """At an origin the last `window` steps are read; `horizon` steps are forecast, `gap` steps later."""

    name: str
    step_seconds: int
    window: int
    horizon: int
    gap: int
    every: str  # "day": horizons start at midnight; "step": anywhere

    @classmethod
    def resolve(cls, settings: Mapping[str, Any], step: pd.Timedelta) -> Self:
        """Turns the config's `task` group, with its durations, into steps."""
        seconds = round(step.total_seconds())
        if not FINEST_STEP <= seconds <= DAY:
            cure = (
                "Coarsen it with data.resample=5min." if seconds < FINEST_STEP else "Use daily or finer data."
            )
            raise LfnetError(f"The step is {duration_text(seconds)}, but lfnet takes 5 min to 1 d. {cure}")
        require_choice("task.every setting", settings["every"], ("day", "step"))
        week = 7 * DAY // seconds
        window = week * math.ceil(PATCHES_PER_WINDOW * _patch(seconds) / week - 0.5)
        if settings["window"] is not None:
            window = steps_in("task.window", settings["window"], seconds)
        horizon = steps_in("task.horizon", settings["horizon"], seconds)
        gap = steps_in("task.gap", settings["gap"], seconds, least=0)
        return cls(settings["name"], seconds, window, horizon, gap, settings["every"])

    @property
    def step(self) -> pd.Timedelta:
        return pd.Timedelta(seconds=self.step_seconds)

    @property
    def day(self) -> int:
        return DAY // self.step_seconds

    @property
    def week(self) -> int:
        return 7 * self.day

    @property
    def days(self) -> int:
        """Those that the horizon begins."""
        return -(-self.horizon // self.day)

    @property
    def forecasts_a_day(self) -> int:
        return self.day if self.every == "step" else 1

    @property
    def lag(self) -> int:
        """Days from an origin to the first at which its whole horizon is known."""
        return -(-(self.gap + self.horizon) // self.day)

    @property
    def patch(self) -> int:
        """Steps in one patch of the patch head: four hours, or fewer where the window is short."""
        return max(1, min(_patch(self.step_seconds), self.window // 8))

    def span(self, steps: int) -> str:
        return duration_text(steps * self.step_seconds)

    def describe(self) -> str:
        start = "from midnight, every day" if self.every == "day" else "from every step"
        gap = f", issued {self.span(self.gap)} before" if self.gap else ""
        return f"{self.name}: {self.span(self.horizon)} {start}{gap}; window {self.span(self.window)}"


def _patch(step_seconds: int) -> int:
    return max(1, round(PATCH_SECONDS / step_seconds))


def steps_in(name: str, value: Any, step_seconds: int, least: int = 1) -> int:
    """A count of steps as it is, or a duration such as `14h` as steps."""
    if isinstance(value, str):
        match = re.fullmatch(r"(\d+(?:\.\d+)?) ?(min|h|d|w)", value.strip().lower())
        if not match:
            raise LfnetError(
                f"{name} must be a number of steps or a duration (30min, 14h, 7d), not {value!r}."
            )
        steps = float(match[1]) * UNITS[match[2]] / step_seconds
        if not math.isclose(steps, round(steps)):
            raise LfnetError(
                f"{name}={value} is not a whole number of the data's steps of {duration_text(step_seconds)}. "
                "Give a multiple of the step."
            )
        value = round(steps)
    require_whole(name, value, least)
    return int(value)


def duration_text(seconds: int) -> str:
    for unit in ("d", "h", "min"):
        if seconds % UNITS[unit] == 0:
            return f"{seconds // UNITS[unit]} {unit}"
    return f"{seconds} s"
