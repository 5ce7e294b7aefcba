"""From a clean CSV or frame to a regular frame."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lfnet.data.roles import KNOWN_ROLES, role_of
from lfnet.errors import LfnetError, unknown


@dataclass(frozen=True)
class Reading:
    frame: pd.DataFrame
    target: str
    time: str
    step: pd.Timedelta
    known: tuple[str, ...]
    repairs: tuple[Any, ...] = ()
    options: dict[str, Any] = field(default_factory=dict)

    def summary(self) -> list[str]:
        return [
            f"Load {self.target!r}: {len(self.frame):,} rows, {self.frame.index[0]} to {self.frame.index[-1]}"
        ]


def read(source: Any, *, time: str | None = None, target: str | None = None, **options: Any) -> Reading:
    if isinstance(source, pd.DataFrame):
        table = source.reset_index() if isinstance(source.index, pd.DatetimeIndex) else source
    elif Path(source).is_file():
        table = pd.read_csv(source)
    else:
        raise LfnetError(f"There is no file {source}.")
    time, target = time or table.columns[0], target or "load"
    for name in (time, target):
        if name not in table:
            raise unknown("column", name, table.columns)
    frame = table.set_index(pd.DatetimeIndex(table[time], name="timestamp")).sort_index()
    others = frame.drop(columns=[time, target]).select_dtypes(["number", "bool"])
    step = pd.Series(frame.index).diff().mode()[0]
    frame = pd.concat([frame[target].rename("load"), others], axis=1).astype(np.float64).asfreq(step)
    known = tuple(name for name in others if role_of(name) in KNOWN_ROLES)
    return Reading(frame, target, time, step, known)


def read_load(source: Any, **options: Any) -> pd.DataFrame:
    return read(source, **options).frame
