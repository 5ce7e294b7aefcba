"""One or several load series, and the scale that each is measured by."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from lfnet.data.outliers import typical_miss

ONLY = ""  # the name of a series that stands alone

Frames = Mapping[str, pd.DataFrame]


def by_series(frame: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Splits what `read_load` returns into one regular frame for each series."""
    if "series" not in frame or pd.api.types.is_numeric_dtype(frame["series"]):
        return {ONLY: frame}
    groups = frame.groupby("series", sort=False, observed=True)
    return {str(name): rows.drop(columns="series") for name, rows in groups}


def before(frames: Frames, end: pd.Timestamp) -> dict[str, pd.DataFrame]:
    """The rows before `end`, of the series that have any load by then."""
    cut = {name: frame.iloc[: frame.index.searchsorted(end)] for name, frame in frames.items()}
    return {name: frame for name, frame in cut.items() if frame["load"].notna().any()}


def step_of(frames: Frames) -> pd.Timedelta:
    index = max(frames.values(), key=len).index
    return index[1] - index[0]


def end_of(frame: pd.DataFrame, step: pd.Timedelta) -> pd.Timestamp:
    """The first instant after the last load."""
    return frame.index[frame["load"].notna()].max() + step


@dataclass(frozen=True)
class Scale:
    """`ratio`: the load keeps well above zero, so windows are divided by their level, not just shifted."""

    mean: float
    std: float
    ratio: bool
    miss: float  # the typical step that outliers are judged by; at 0 there are none

    @classmethod
    def of(cls, load: np.ndarray, day: int, outliers: bool) -> Self:
        measured = load[~np.isnan(load)]
        mean = float(measured.mean())
        std = max(float(measured.std()), 1e-6 * abs(mean)) or 1.0
        ratio = bool(mean > 0 and np.quantile(measured, 0.01) > 0.15 * mean)
        return cls(mean, std, ratio, typical_miss(load, day) if outliers else 0.0)


def running_scale(load: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A `Scale`'s mean, std and ratio at each row, of the load up to it: for a series that has no fixed one."""
    so_far = pd.Series(load).expanding()
    mean = np.nan_to_num(so_far.mean().to_numpy())
    std = np.maximum(np.nan_to_num(so_far.std(ddof=0).to_numpy()), 1e-6 * np.abs(mean))
    ratio = (mean > 0) & (so_far.quantile(0.01).to_numpy() > 0.15 * mean)
    return mean, np.where(std > 0, std, 1.0), ratio
