"""The training columns by their roles, with stations combined and measurements set beside their forecasts."""

from dataclasses import dataclass
from typing import Self

import pandas as pd

from lfnet.data.features.categories import flags_of
from lfnet.data.features.copies import refuse_copies
from lfnet.data.features.issues import issued_columns, settled, with_columns
from lfnet.data.features.options import InputOptions, roles_of
from lfnet.data.features.pairs import pairs_in
from lfnet.data.features.stations import Stations, station_groups
from lfnet.data.known import doubtful_sensors, measurements
from lfnet.data.roles import JOINED_WEATHER
from lfnet.data.series import Frames
from lfnet.data.task import Task
from lfnet.data.versions import MEASURED
from lfnet.errors import warn

IN_TIME = 0.75  # of a column with issue times; less is worth a note


@dataclass(frozen=True, eq=False)
class Selected:
    frames: Frames  # with one value a row, and with the stations' combinations
    known: list[str]
    past: list[str]  # without the measurements of `pairs`
    flags: list[str]  # of the values of text columns
    stations: dict[str, Stations]
    pairs: dict[str, str]  # forecast -> measurement

    @classmethod
    def of(cls, training: Frames, options: InputOptions, task: Task) -> Self:
        first = next(iter(training.values()))
        columns, joined = list(first), first.attrs.get(JOINED_WEATHER, [])
        known, past = roles_of(columns, joined, options)
        frames = {series: settled(frame, task) for series, frame in training.items()}
        refuse_copies(frames, known)
        table = pd.concat(frames.values())
        for name in issued_columns(first):
            given = sum(rows[name].count() for rows in training.values())
            if name in known + past and table[name].count() < IN_TIME * given:
                warn(
                    f"Only {table[name].count() / given:.0%} of {name!r} came out by the first origin after its time, "
                    "and training does without the rest. Check the issue times and their clock."
                )
        texts = [name for name in options.named if name not in columns]
        flags = [flag for name in texts for flag in flags_of(name, known + past).values()]
        varying = [
            name for name in known + past if name not in flags and table[name].max() > table[name].min()
        ]
        measured = set(measurements(columns)) - set(known)
        groups = station_groups([name for name in varying if name in known], table, joined)
        groups |= station_groups([name for name in varying if name in measured], table, joined, MEASURED)
        stations = {name: Stations.fit(group, frames, table) for name, group in groups.items()}
        if stations:
            frames = {
                series: with_columns(rows, {n: one.joined(rows, n, series)[n] for n, one in stations.items()})
                for series, rows in frames.items()
            }
            table = pd.concat(frames.values())
        combined = {column: name for name, group in groups.items() for column in group}
        known, past = (
            list(dict.fromkeys(combined.get(name, name) for name in names)) for names in (known, past)
        )
        unpaired = {*flags, *doubtful_sensors(columns, joined)}
        pairs = pairs_in(
            table, *([name for name in names if name not in unpaired] for names in (known, past))
        )
        return cls(
            frames, known, [name for name in past if name not in pairs.values()], flags, stations, pairs
        )
