"""The sample on which the network trains, and the dates on which every series is split."""

import hashlib
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import pandas as pd

from lfnet.data.features.copies import refuse_copies
from lfnet.data.features.options import InputOptions, roles_of
from lfnet.data.preprocessor import decomposer_for, history_needed
from lfnet.data.reading.zero_rule import KEYS, zero_hints
from lfnet.data.roles import role_of
from lfnet.data.series import end_of, step_of
from lfnet.data.serving_checks import UNSEEN_WEATHER
from lfnet.data.splits import NO_TEST_SPAN, between, split_frame
from lfnet.data.task import Task
from lfnet.ensemble.lineup import Lineup
from lfnet.errors import LfnetError
from lfnet.fleet.sources import Read, Sources, frame_of
from lfnet.fleet.spreading import spread
from lfnet.job import Job
from lfnet.presets import preset
from lfnet.tuning.workers.pool import Workers

MOST_ROWS = 1_500_000
LOOKED_AT = 20  # times the sample's size: if none of so many can be read, the options are wrong


@dataclass(frozen=True, eq=False)
class Sample:
    frames: dict[str, pd.DataFrame]
    reading: dict[str, Any]  # the options of one of them

    @classmethod
    def drawn(cls, workers: Workers, sources: Sources, data: Mapping[str, Any], size: int, seed: int) -> Self:
        """At random, of the series that have the commonest step, clock and columns."""
        order = sorted(sources.places, key=lambda name: hashlib.sha256(f"{seed} {name!r}".encode()).digest())
        found: dict[str, tuple[pd.DataFrame, dict[str, Any]]] = {}
        failures, first, rows = [], 0, 0
        while first < min(len(order), LOOKED_AT * size) and len(found) < size and rows < MOST_ROWS:
            # A few at first, whose length says how many there is room for.
            count = min(size - len(found), (MOST_ROWS - rows) * len(found) // rows + 1 if rows else 4)
            drawn, first = sources.only(sorted(order[first : first + count])), first + count
            for name, outcome in spread(workers, drawn, partial(_read, data), ""):
                if outcome.failure:
                    failures.append(f"{name}: {outcome.failure}")
                else:
                    found[name], rows = outcome.result, rows + len(outcome.result[0])
        if not found:
            raise LfnetError(f"None of {len(failures):,} series can be read. {failures[0]}")
        usual = Counter(_layout(frame) for frame, _ in found.values()).most_common(1)[0][0]
        kept = [name for name in sorted(found) if _layout(found[name][0]) == usual]
        kept = _in_one_unit({name: found[name][0] for name in kept})
        reading = {key: value for key, value in found[kept[0]][1].items() if key not in (*KEYS, "series")}
        return cls(
            {name: found[name][0] for name in kept}, reading | zero_hints({"zeros": data["zeros"]}, {})
        )

    def split(self, job: Job, data: Mapping[str, Any]) -> tuple[pd.DataFrame, list[str]]:
        """All in one frame, and the dates of validation and test. Those are of the median start and end."""
        task = Task.resolve(preset("task", job.task), step_of(self.frames))
        starts = sorted(frame["load"].first_valid_index() for frame in self.frames.values())
        ends = sorted(end_of(frame, task.step) for frame in self.frames.values())
        index = pd.date_range(
            starts[(len(starts) - 1) // 2], ends[len(ends) // 2] - task.step, freq=task.step
        )
        least = Lineup.of(job.model).history(task)
        rows = history_needed(task, decomposer_for(job.decomp, job.seed), job.strategy, least)
        split = split_frame(pd.DataFrame({"load": 1.0}, index), task, rows, data["split"], data["test_start"])
        if split.test == split.end:
            raise LfnetError(NO_TEST_SPAN)
        frame = pd.concat([frame.assign(series=name) for name, frame in self.frames.items()])
        frame.attrs = dict(next(iter(self.frames.values())).attrs)
        return frame, [split.validation.isoformat(), split.test.isoformat()]


def _read(data: Mapping[str, Any], name: str, read: Read) -> tuple[pd.DataFrame, dict[str, Any]]:
    """It fails here for what would stop the whole sample later."""
    reading = read(zero_hints({}, data))
    frame = between(frame_of(reading), data["start"], data["end"])
    known, _ = roles_of(list(frame), [], InputOptions(data["known"], data["past"]))
    refuse_copies({name: frame}, known)
    return frame, reading.options


def _in_one_unit(frames: Mapping[str, pd.DataFrame]) -> list[str]:
    """The inputs' scales serve all series, and a temperature in kelvin would flatten the others'."""
    columns = [column for column in next(iter(frames.values())) if role_of(column) == "temperature"]
    means, deviations = (
        pd.DataFrame({name: f[columns].agg(kind) for name, f in frames.items()}).T for kind in ("mean", "std")
    )
    apart = (means - means.quantile(interpolation="lower")).abs() > UNSEEN_WEATHER * deviations.median()
    return [name for name in frames if not apart.loc[name].any()] or list(frames)


def _layout(frame: pd.DataFrame) -> tuple[Any, ...]:
    return frame.index[1] - frame.index[0], str(frame.index.tz), frozenset(frame)
