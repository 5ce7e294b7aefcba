"""Everything between a frame and the members that is learned, and therefore saved with the model."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from lfnet.data.expectation import Rows
from lfnet.data.features.calendar import day_starts, wall_clock
from lfnet.data.features.inputs import Inputs
from lfnet.data.features.options import InputOptions
from lfnet.data.features.rows import Columns, row_features
from lfnet.data.filling import fill_forward, fill_periodic
from lfnet.data.reading.time.zones import zone_name
from lfnet.data.repair import Repaired, Repairer
from lfnet.data.roles import role_of
from lfnet.data.series import ONLY, Frames, Scale
from lfnet.data.task import Task
from lfnet.data.timeline import Timeline
from lfnet.data.weather.learning import with_corrections_learned
from lfnet.decomp.base import DECOMPOSERS, Decomposer
from lfnet.presets import Choice, preset, require_scheme

FIXED_SCALE_DAYS = 28  # a series that training barely saw is scaled like one that it never saw
REPAIR_ROWS, ALL_REPAIR_ROWS = (2000, 8000), 100_000  # that a series' repairer learns from, and those of all


def decomposer_for(choice: Choice | Decomposer, seed: int) -> Decomposer:
    """A decomposer of its own for one fit, from a preset or after the user's."""
    if isinstance(choice, Decomposer):
        return type(choice)(**choice.state()["options"])
    options = preset("decomp", choice)
    if options.get("seed", 0) is None:
        options["seed"] = seed
    return DECOMPOSERS.build(options.pop("name"), options)


def history_needed(task: Task, decomposer: Decomposer, strategy: str, least: int = 0) -> int:
    """The rows before an origin that are decomposed, or the `least` that a member reads, in whole days."""
    mode_targets = task.horizon if strategy == "per_mode" else 0
    return -(-max(task.week, task.window, decomposer.min_length, mode_targets, least) // task.day) * task.day


@dataclass
class Preprocessor:
    task: Task
    inputs: Inputs
    scales: dict[str, Scale]
    decomposer: Decomposer
    history: int  # rows before an origin that a member may read
    decomposed: int  # the last of those, which are decomposed
    strategy: str
    protocol: str
    all_in_window: bool  # the plain head has no other way to the weather and the calendar
    timezone: str | None
    mode_scales: list[float] = field(default_factory=list)  # set by `WindowDataset.fit`
    lowest_level: float = 0.05  # of the training mean: an outage must not divide a window by zero
    knee: float = 0.4  # see `WindowScaler`
    guess_seconds: float = 8 * 3600  # over which the last load fades from the network's first guess
    # Models up to format 3 read the level against the training mean, which draws a forecast back to that mean.
    anchored: bool = False
    response: bool = False  # whether the network gets the inputs of `ResponseHead`
    repairers: dict[str, Repairer] = field(default_factory=dict)  # with `data.fill=expected`
    # Whether members count in steps on the wall clock. Models up to format 4 don't.
    by_the_clock: bool = False

    @classmethod
    def fit(
        cls,
        training: Frames,
        task: Task,
        decomposer: Decomposer,
        options: InputOptions,
        strategy: str,
        protocol: str,
        head: str,
        least_history: int = 0,
    ) -> Self:
        require_scheme(strategy, protocol)
        zone = next(iter(training.values())).index.tz
        history, decomposed = (history_needed(task, decomposer, strategy, n) for n in (least_history, 0))
        inputs = Inputs.fit(training, options, task)
        completed = {name: inputs.completed(frame, name) for name, frame in training.items()}
        inputs = with_corrections_learned(inputs, completed, task)
        timezone = None if zone is None else zone_name(zone)
        fitted = cls(
            task,
            inputs,
            {},
            decomposer,
            history,
            decomposed,
            strategy,
            protocol,
            head == "plain",
            timezone,
            # That head reads a week of the load itself, and gains nothing one step ahead.
            response=(head, strategy, task.every) == ("frame", "joint", "day") and task.window >= task.week,
            by_the_clock=True,
        )
        return fitted.for_series(completed, options.outliers)

    def for_series(self, training: Frames, outliers: bool) -> Self:
        """With the scales and the repairers of these series, and no others."""
        loads = {name: frame["load"].count() for name, frame in training.items()}
        enough = min(FIXED_SCALE_DAYS * self.task.day, max(loads.values()) / 2)
        scales = {
            name: Scale.of(frame["load"].to_numpy(), self.task.day, outliers)
            for name, frame in training.items()
            if loads[name] >= enough
        }
        task, inputs, fitted = self.task, self.inputs, replace(self, scales=scales, repairers={})
        sample = int(np.clip(ALL_REPAIR_ROWS // len(scales), *REPAIR_ROWS))
        has_plan = any(
            role_of(column) not in ("temperature", "weather", "holiday") for column in inputs.known
        )
        for name, scale in scales.items() if inputs.fill == "expected" else ():
            load, frame = training[name]["load"].to_numpy(float), inputs.completed(training[name], name)
            rows = fitted._rows(frame.index, row_features(frame, inputs, task))
            is_last = day_starts(frame.index + (task.gap + 1) * task.step, task.step) & (task.every == "day")
            hours = np.unique(rows.hours[is_last]).tolist()
            fitted.repairers[name] = Repairer.fit(load, rows, scale, sample, hours, has_plan)
        return fitted

    def believing_zeros(self) -> Self:
        """For `data.zeros=load`."""
        repairers = {name: replace(repairer, doubts_zeros=False) for name, repairer in self.repairers.items()}
        return replace(self, repairers=repairers)

    @property
    def leaks_future(self) -> bool:
        return self.protocol == "paper"

    @property
    def channels(self) -> int:
        """The modes and their residual."""
        return self.decomposer.n_modes + 1 if self.decomposer.n_modes else 0

    @property
    def per_mode(self) -> bool:
        return self.strategy == "per_mode" and self.channels > 0

    @property
    def part_scales(self) -> np.ndarray:
        """Of each part of a network's output."""
        return np.array(self.mode_scales if self.per_mode else [1.0])

    @property
    def hints(self) -> dict[str, Any]:
        """For the reader: the model's clock, its inputs, and its series, of which one alone keeps its name."""
        names = {} if ONLY in self.scales else {"series_names": list(self.scales)}
        names |= {"inputs": self.inputs.needed, "categories": list(self.inputs.categories)}
        return names | ({"timezone": self.timezone} if self.timezone else {})

    def own_name(self, series: str) -> str:
        """A model of one series needs no name to know it."""
        return next(iter(self.scales)) if len(self.scales) == 1 and ONLY in (series, *self.scales) else series

    def scale_of(self, series: str) -> Scale | None:
        """None for a series that training never saw."""
        return self.scales.get(self.own_name(series))

    def timeline(self, frames: Frames, with_guesses: Frames | None = None) -> Timeline:
        return Timeline(self.completed(frames), self, with_guesses)

    def completed(self, frames: Frames) -> dict[str, pd.DataFrame]:
        return {name: self.inputs.completed(frame, self.own_name(name)) for name, frame in frames.items()}

    def repairer_of(self, series: str) -> Repairer | None:
        if (own := self.own_name(series)) in self.repairers or not self.repairers:
            return self.repairers.get(own)
        return next(iter(self.repairers.values())).for_another()

    def repaired(
        self, series: str, load: np.ndarray, index: pd.DatetimeIndex, features: Mapping[str, Columns]
    ) -> Repaired:
        day, repairer = self.task.day, self.repairer_of(series)
        if repairer is None or np.isnan(load).all():
            return Repaired.plainly(self.filled(load))
        # Every origin lies after a series' first week.
        scale = self.scale_of(series) or Scale.of(load[np.isnan(load).argmin() :][: 7 * day], day, False)
        return repairer.repaired(load, self._rows(index, features), scale)

    def filled(self, load: np.ndarray) -> np.ndarray:
        """Without a repairer."""
        return fill_forward(load) if self.inputs.fill == "ffill" else fill_periodic(load, self.task.day)

    def _rows(self, index: pd.DatetimeIndex, features: Mapping[str, Columns]) -> Rows:
        known = features["drivers"] | features["weather"] | features["calendar"]
        return Rows.of(wall_clock(index, self.inputs.clock), known, self.task.day)

    def state(self) -> dict[str, Any]:
        return vars(self) | {
            "task": asdict(self.task),
            "inputs": asdict(self.inputs),
            "scales": {name: asdict(scale) for name, scale in self.scales.items()},
            "repairers": {name: asdict(repairer) for name, repairer in self.repairers.items()},
            "decomposer": self.decomposer.state()
            | {"learned": self.decomposer._learned()},  # with its arrays
        }

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> Self:
        parts = {
            "task": Task(**state["task"]),
            "inputs": Inputs.from_state(state["inputs"]),
            "scales": {name: Scale(**scale) for name, scale in state["scales"].items()},
            "repairers": {name: Repairer.from_state(r) for name, r in state["repairers"].items()},
            "decomposer": Decomposer.from_state(state["decomposer"]),
        }
        return cls(**{**state, **parts})
