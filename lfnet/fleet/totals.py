"""The load of the totals that have no meter, and what a metered one has beyond its parts."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from lfnet.data.filling import fill_periodic
from lfnet.data.task import Task
from lfnet.fleet.hierarchy import Hierarchy

SILENT_DAYS = 14  # without a reading, after which a series counts as closed
MOST_FILLED = 0.1  # of a sum; with more, it is unknown
LEAST_REST = 1e-3  # of a metered total; less is rounding

Span = tuple[float, float]  # in seconds: when a series has a share in its total


@dataclass(eq=False)
class Sum:
    """Of the series added so far. Its inputs are the means of theirs."""

    loads: pd.DataFrame = field(default_factory=pd.DataFrame)
    inputs: pd.DataFrame = field(default_factory=pd.DataFrame)
    counts: pd.DataFrame = field(default_factory=pd.DataFrame)

    def add(self, frame: pd.DataFrame, task: Task) -> None:
        """A gap is filled from the past, or among many series no sum would be known."""
        longer = pd.date_range(frame.index[0], periods=len(frame) + SILENT_DAYS * task.day, freq=task.step)
        load = frame["load"].reindex(longer)
        is_open = load.ffill(limit=SILENT_DAYS * task.day).notna()
        filled = np.where(is_open, fill_periodic(load.to_numpy(float), task.day), 0.0)
        sizes = {
            "size": np.abs(filled),
            "filled": np.abs(filled) * load.isna(),
            "readings": load.notna() * 1.0,
        }
        inputs = frame.drop(columns="load")
        self.loads = added(self.loads, pd.DataFrame({"load": filled, **sizes}, longer))
        self.inputs, self.counts = added(self.inputs, inputs), added(self.counts, inputs.notna() * 1.0)

    def frame(self, task: Task) -> pd.DataFrame:
        loads = self.loads
        is_known = (loads["readings"] > 0) & (loads["filled"] <= MOST_FILLED * loads["size"])
        frame = (self.inputs / self.counts).assign(load=loads["load"].where(is_known))
        index = pd.date_range(frame.index[0], frame.index[-1], freq=task.step, name="timestamp")
        return frame.reindex(index=index, columns=["load", *self.inputs])


def added(one: pd.DataFrame, other: pd.DataFrame) -> pd.DataFrame:
    return one.add(other, fill_value=0) if len(one) else other


@dataclass(frozen=True, eq=False)
class Totals:
    hierarchy: Hierarchy
    frames: dict[str, pd.DataFrame]  # of the series that it builds
    spans: dict[str, Span]  # of those that could be read or built

    @classmethod
    def of(
        cls,
        hierarchy: Hierarchy,
        series: Iterable[tuple[str, pd.DataFrame]],
        task: Task,
        judged: Callable[[pd.DatetimeIndex], np.ndarray] | None = None,
    ) -> "Totals":
        """It holds a frame for each total, and one of the `series` at a time.

        In training, the rows that are `judged` decide which metered totals have a rest.
        """
        sums, spans = {total: Sum() for total in hierarchy.parts}, {}
        metered, frames, rests = {}, dict[str, pd.DataFrame](), dict(hierarchy.rests)

        def add(name: str, frame: pd.DataFrame) -> None:
            if len(times := frame.index[frame["load"].notna()]):
                spans[name] = times[0].timestamp(), times[-1].timestamp() + SILENT_DAYS * 86_400
                if name in hierarchy.parents:
                    sums[hierarchy.parents[name]].add(frame, task)

        for name, frame in series:
            add(name, frame)
            if name in hierarchy.metered:
                metered[name] = frame
        for total in hierarchy.parts:
            if not len((found := sums.pop(total)).loads):
                continue
            if total in metered:
                whole = metered.pop(total)
                rest = whole.assign(load=whole["load"] - found.frame(task)["load"])
                if judged and _is_material(*(one["load"][judged(whole.index)] for one in (rest, whole))):
                    rests[total] = _free_name(f"rest of {total}", hierarchy)
                if total in rests:
                    add(rests[total], frames.setdefault(rests[total], rest))
            elif total in hierarchy.built:
                add(total, frames.setdefault(total, found.frame(task)))
        return cls(replace(hierarchy, rests=rests), frames, spans)


def _is_material(rest: pd.Series, whole: pd.Series) -> bool:
    return bool(rest.abs().median() > LEAST_REST * whole.abs().mean())


def _free_name(name: str, hierarchy: Hierarchy) -> str:
    return _free_name(f"{name}'", hierarchy) if name in hierarchy.levels else name
