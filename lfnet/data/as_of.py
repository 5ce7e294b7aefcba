"""The one way to a forecast's inputs. Training, backtest and prediction all come through here."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from lfnet.data.preprocessor import Preprocessor
from lfnet.data.task import Task
from lfnet.data.timeline import Timeline
from lfnet.data.windows import WindowScaler, trailing
from lfnet.errors import LfnetError, require_choice, unknown


@dataclass(frozen=True, eq=False)
class AsOf:
    """What was known at each of B origins. lfnet builds it and hands it to a member.

    Times are given as `offsets` in steps from the origin, shaped (n,) or (B, n): -1 is the last known load.
    They follow the clock on the wall, so a day back is the same time of day also across a clock change.
    Asking for what was not known yet raises an `LfnetError`. `known[rows]` keeps some of the origins.

    Example:
        >>> from lfnet.members import Member
        >>> class Yesterday(Member):
        ...     def forecast(self, known):
        ...         return known.load(known.same_time(known.task.day))
    """

    _preprocessor: Preprocessor
    _timeline: Timeline
    _origins: np.ndarray
    # The values may be altered copies of the timeline's, in which the origins lie at other rows.
    _load: np.ndarray  # (T,)
    _features: np.ndarray  # (T, F)
    _modes: Callable[[np.ndarray], np.ndarray]
    _rows: np.ndarray
    _on_wall: bool = False  # whether offsets are steps on the wall clock, so that every day has 24 hours
    _hindsight: bool = False  # for learning from horizons that are over: with the weather that was measured
    _context: int = 0  # rows before each origin that may be read, if more than the history

    def __len__(self) -> int:
        return len(self._origins)

    def __getitem__(self, rows: Any) -> Self:
        return replace(self, _origins=self._origins[rows].ravel(), _rows=self._rows[rows].ravel())

    @property
    def task(self) -> Task:
        """Its `day`, `week`, `window`, `gap` and `horizon` are numbers of steps."""
        return self._timeline.task

    @property
    def width(self) -> int:
        """The columns of a forecast: the task's horizon, and an hour more where a day may have 25."""
        return self._timeline.width

    @cached_property
    def horizon(self) -> np.ndarray:
        """(B, width): the offsets to forecast. Where a horizon is shorter than `width`, its last is repeated."""
        if self._on_wall:
            steps = np.minimum(np.arange(self.width), self.task.horizon - 1)
            return _read_only(np.tile(self.task.gap + steps, (len(self), 1)))
        return _read_only(self._timeline.horizon_rows(self._origins)[0] - self._origins[:, None])

    @property
    def series(self) -> np.ndarray:
        """(B,): the name of each origin's series, which is "" for one that stands alone."""
        return np.array(self._timeline.names, object)[self._timeline.series[self._origins]]

    @cached_property
    def scaler(self) -> WindowScaler:
        """Its `scale(load)` measures (B, n) against each origin's recent load, and `restore` undoes that."""
        timeline, task, last = self._timeline, self.task, self._origins[:, None] - 1
        mean, std, ratio = timeline.mean[last], timeline.std[last], timeline.ratio[last]
        knee, lowest = self._preprocessor.knee, self._preprocessor.lowest_level
        # One or two rows a day would make the level jump with the weekday.
        level = self.recent_load(task.day if task.day > 2 else task.week).mean(axis=1, keepdims=True)
        level = np.where(ratio, np.maximum(level, lowest * mean), level)
        variation = np.divide(std, mean, out=np.zeros_like(std), where=ratio)
        unit = np.where(ratio, level * variation, std)
        anomaly = ((level - mean) / std)[:, : int(self._preprocessor.anchored)]
        return WindowScaler(_read_only(level), _read_only(unit), _read_only(anomaly), variation, knee, lowest)

    def load(self, offsets: Any) -> np.ndarray:
        """Returns (B, n): the load at negative `offsets`, with its gaps filled from the past."""
        steps = self._steps(offsets, "the load", ahead=False)
        load = self._load[self._rows[:, None] + steps]
        return load + self._timeline.bridges(self._origins, steps) if self._is_bridged else load

    def recent_load(self, steps: int) -> np.ndarray:
        """Returns (B, steps): the last `steps` of load, the oldest first."""
        self._check(-steps, "the load", ahead=False)
        load, odd = trailing(self._load, self._rows, steps), self._near_change
        if self._is_bridged:
            odd = odd | self._timeline.has_bridge(self._origins, steps)
        if odd.any():
            load[odd] = self[odd].load(np.arange(-steps, 0))
        return load

    def input_names(self, *kinds: str) -> list[str]:
        """Returns the names of the inputs of these `kinds`, or of all.

        Known ahead are "drivers" (`temperature`, `temperature²`, `radiation`, `cloud` and `holiday`, as far as
        the data has them), "weather" (the other known columns), "calendar" and "lags". Those of "past" end at
        the origin.
        """
        names, columns = self._timeline.feature_names, self._timeline.columns
        for kind in kinds:
            require_choice("kind of input", kind, columns)
        return [names[column] for kind in kinds or columns for column in columns[kind]]

    def input(self, name: str, offsets: Any) -> np.ndarray:
        """Returns (B, n): the input of this `name` at the `offsets`, standardised and filled."""
        return self.inputs([name], offsets)[..., 0]

    def inputs(self, names: Sequence[str], offsets: Any) -> np.ndarray:
        """Returns (B, n, len(names)): as `input`, for several `names` at the same `offsets`."""
        columns = self._columns(names)
        past = [name for name in names if name.startswith("past ")]
        rows = self._rows[:, None] + self._steps(offsets, repr(past[0]) if past else "an input", not past)
        values, steps = self._features[rows[..., None], columns], rows - self._rows[:, None]
        for position, column in enumerate(columns) if self._timeline.ahead and (steps >= 0).any() else ():
            if column in self._ahead:
                coming = np.take_along_axis(self._ahead[column], steps.clip(0), axis=1)
                values[..., position] = np.where(steps >= 0, coming, values[..., position])
        return values

    def recent_inputs(self, names: Sequence[str], steps: int) -> np.ndarray:
        """Returns (B, len(names), steps): the last `steps` of the inputs of these `names`."""
        self._check(-steps, "an input", ahead=False)
        windows = sliding_window_view(self._features, steps, axis=0)
        inputs, odd = windows[self._rows[:, None] - steps, self._columns(names)], self._near_change
        if odd.any():
            inputs[odd] = self[odd].inputs(names, np.arange(-steps, 0)).transpose(0, 2, 1)
        return inputs

    def modes(self) -> np.ndarray:
        """Returns (B, modes + 1, at least task.window): the load's last modes, slow to fast, and the residual."""
        return self._modes(self._rows)

    def times(self, offsets: Any) -> pd.DatetimeIndex:
        """Returns the B × n times at the `offsets`, origin by origin."""
        steps = self._steps(offsets, "a time", ahead=True)
        return self._timeline.index[(self._origins[:, None] + steps).ravel()]

    def _weekdays(self, offsets: Any) -> np.ndarray:
        """(B × n,): as `times` has them, but with a make-up day as the day that it is like."""
        return self._preprocessor.inputs.weekdays(self.times(offsets).tz_localize(None))

    def same_time(self, period: int) -> np.ndarray:
        """Returns (B, width): for each step of the horizon, the latest known offset a whole `period` earlier."""
        return self.horizon % period - period

    def on_the_clock(self, values: np.ndarray) -> np.ndarray:
        """Returns (B, width) for `values` (B, task.horizon) of an ordinary day, by each step's time on the clock."""
        steps, clock = self.horizon, self._timeline.clock
        if clock and not self._on_wall:
            steps = clock.to_wall(self._origins, steps)
        return np.take_along_axis(values, (steps - self.task.gap).clip(0, self.task.horizon - 1), axis=1)

    def _with_context(self, most: int) -> tuple[Self, int]:
        """That may read as many steps as every origin has behind it, up to `most`; and their number."""
        timeline = self._timeline
        steps = min(most, int((self._origins - timeline.first_loads[timeline.series[self._origins]]).min()))
        return replace(self, _context=steps), steps

    def _believed_load(self, offsets: Any) -> np.ndarray:
        """As `load`, but NaN where a reading is missing, or doubted at the origin."""
        origins, timeline = self._origins[:, None], self._timeline
        rows = origins + self._steps(offsets, "the load", ahead=False)
        believed = ~np.isnan(timeline.measured[rows]) & timeline.is_believed(rows, origins)
        return np.where(believed, self.load(offsets), np.nan)

    @property
    def _reach(self) -> int:
        return max(self._preprocessor.history, self._context)

    def _for_members(self) -> Self:
        """As members see it: their forecast goes through `_from_members`."""
        follows = self._preprocessor.by_the_clock and self._timeline.clock is not None
        return replace(self, _on_wall=True) if follows else self

    def _from_members(self, values: np.ndarray) -> np.ndarray:
        return values if self._for_members() is self else self.on_the_clock(values)

    @cached_property
    def _ahead(self) -> dict[int, np.ndarray]:
        """The features that depend on the origin, from there on. Copies of the features have these in them."""
        ahead = self._timeline.ahead
        return ahead.at(self._origins, self._hindsight) if ahead and self._features is ahead.features else {}

    @property
    def _is_bridged(self) -> bool:
        """Copies of the load have their bridges in them."""
        return self._load is self._timeline.load and self._timeline.any_bridge

    @cached_property
    def _near_change(self) -> np.ndarray:
        """(B,): where offsets on the wall clock may differ from steps."""
        if not self._on_wall or (clock := self._timeline.clock) is None:
            return np.zeros(len(self), bool)
        first, end = self._origins - self._reach, self._origins + self.task.gap + self.width
        return clock.changes_in(first, end) | (self._timeline.lengths(self._origins) != self.task.horizon)

    def _columns(self, names: Sequence[str]) -> list[int]:
        valid = self._timeline.feature_names
        if stray := [name for name in names if name not in valid]:
            raise unknown("input", stray[0], valid)
        return [valid.index(name) for name in names]

    def _steps(self, offsets: Any, what: str, ahead: bool) -> np.ndarray:
        """The `offsets` as rows from the origin."""
        self._check(offsets := np.asarray(offsets), what, ahead)
        if not (odd := self._near_change).any():
            return offsets
        timeline, steps = self._timeline, offsets + np.zeros((len(self), 1), int)
        assert timeline.clock is not None
        origins, wall = self._origins[odd], steps[..., odd, :]
        # A week can have 169 hours, one more than the history.
        first = (timeline.first_loads[timeline.series[origins]] - origins)[:, None]
        last = np.where(wall < 0, -1, self.task.gap + timeline.lengths(origins)[:, None] - 1)
        steps[..., odd, :] = timeline.clock.to_steps(origins, wall).clip(first, last)
        return steps

    def _check(self, offsets: Any, what: str, ahead: bool) -> None:
        offsets, history = np.asarray(offsets), self._reach
        if (offsets > (self.horizon[:, -1:] if ahead else -1)).any():
            limit = "the horizon's end" if ahead else "offset -1"
            raise LfnetError(f"A member asks for {what} after {limit}, which is not known at the origin.")
        if (offsets < -history).any():
            raise LfnetError(
                f"A member asks for {what} {-offsets.min()} steps back, and has {history}. "
                "Let its history(task) return what it reads."
            )


def _read_only(values: np.ndarray) -> np.ndarray:
    """All members get the same array, so one that wrote into it would spoil the others' forecasts."""
    values.flags.writeable = False
    return values
