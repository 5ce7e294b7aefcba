"""The last weeks of data, which an adapting model keeps so that a file of the last week alone can go on from them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import pandas as pd

from lfnet.data.features.issues import issued_by
from lfnet.data.preprocessor import Preprocessor
from lfnet.data.roles import is_issue_column
from lfnet.data.series import Frames, before
from lfnet.data.versions import plain_column

MEMORY_DAYS = 35  # beyond the history or the context; the rain index looks back 30


@dataclass(frozen=True, eq=False)
class RecentRows:
    """For each series: its rows' `start` in seconds, `columns`, and `values`."""

    series: Mapping[str, dict[str, Any]] = field(default_factory=dict)

    def renewed(self, preprocessor: Preprocessor, frames: Frames, until: pd.Timestamp, context: int) -> Self:
        step, kept = preprocessor.task.step_seconds, dict(self.series)
        for name, rows in last_rows(preprocessor, frames, until, context).items():
            stored = {
                "start": int(rows.index[0].timestamp()),
                "columns": list(rows),
                "values": rows.to_numpy(float),
            }
            if (own := preprocessor.own_name(name)) not in kept or _end(stored, step) >= _end(
                kept[own], step
            ):
                kept[own] = stored
        return type(self)(kept)

    def before(self, preprocessor: Preprocessor, name: str, frame: pd.DataFrame) -> pd.DataFrame:
        """The `frame`, led by the kept rows if it begins among them or right after."""
        stored, task = self.series.get(preprocessor.own_name(name)), preprocessor.task
        if stored is None:
            return frame
        count, off_grid = divmod(int(frame.index[0].timestamp()) - stored["start"], task.step_seconds)
        if off_grid or not 0 < count <= len(stored["values"]):
            return frame
        index = pd.date_range(end=frame.index[0], periods=count + 1, freq=task.step)[:-1]
        earlier = pd.DataFrame(np.array(stored["values"][:count]), index, stored["columns"])
        kept = [
            column for column in earlier if is_issue_column(column) or column in preprocessor.inputs.measured
        ]
        columns = frame.columns.union(kept, sort=False)
        return pd.concat([earlier.reindex(columns=columns), frame.reindex(columns=columns)])

    def with_inputs(self, preprocessor: Preprocessor, name: str, frame: pd.DataFrame) -> pd.DataFrame:
        """The `frame` with every input that is needed ahead. One that it lacks has the kept values, or none."""
        stored, step = self.series.get(preprocessor.own_name(name)), preprocessor.task.step_seconds
        for column in preprocessor.inputs.needed_ahead:
            if column not in frame:
                values = np.full(len(frame), np.nan)
                if stored and column in stored["columns"]:
                    rows = (frame.index.as_unit("s").asi8 - stored["start"]) // step
                    inside = (rows >= 0) & (rows < len(stored["values"]))
                    values[inside] = stored["values"][rows[inside], stored["columns"].index(column)]
                frame = frame.assign(**{column: values})
        return frame


def last_rows(
    preprocessor: Preprocessor, frames: Frames, until: pd.Timestamp, context: int
) -> dict[str, pd.DataFrame]:
    """Up to the last load before `until`, with the columns that the model reads."""
    task, inputs, found = preprocessor.task, preprocessor.inputs, {}
    count = max(preprocessor.history, context) + (MEMORY_DAYS + task.lag) * task.day
    read = {"load", *inputs.needed, *inputs.holiday_columns, *inputs.marks, *inputs.measured}
    for name, rows in preprocessor.completed(before(frames, until)).items():
        columns = [column for column in rows if plain_column(column) in read]
        rows = rows.loc[: rows["load"].last_valid_index(), columns].iloc[-count:]
        found[name] = issued_by(rows, len(rows), task).copy()
    return found


def _end(stored: Mapping[str, Any], step_seconds: int) -> int:
    return stored["start"] + len(stored["values"]) * step_seconds
