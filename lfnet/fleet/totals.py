"""The load of the totals that have no meter, and what a metered one has beyond its parts."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from lfnet.data.filling import fill_periodic
from lfnet.data.task import DAY, Task
from lfnet.data.versions import is_lead_column
from lfnet.fleet.hierarchy import Hierarchy

SILENT_DAYS = 14  # without a reading, after which a series counts as closed
MOST_FILLED = 0.1  # of a sum; with more, it is unknown
LEAST_REST = 1e-3  # of a metered total; less is rounding

Span = tuple[float, float]  # in seconds: when a series has a share in its total
ALWAYS, NEVER = (-np.inf, np.inf), (np.inf, np.inf)


@dataclass(eq=False)
class Sum:
    """Of the series added so far. Its inputs are the means of theirs, each issued when the last of them was."""

    loads: pd.DataFrame = field(default_factory=pd.DataFrame)
    inputs: pd.DataFrame = field(default_factory=pd.DataFrame)
    counts: pd.DataFrame = field(default_factory=pd.DataFrame)
    leads: pd.DataFrame | None = None

    def add(self, frame: pd.DataFrame, task: Task) -> None:
        """A gap is filled from the past, or among many series no sum would be known."""
        longer = pd.date_range(
            frame.index[0], frame.index[-1] + SILENT_DAYS * task.day * task.step, freq=task.step
        )
        load = frame["load"].reindex(longer)
        is_open = load.ffill(limit=SILENT_DAYS * task.day).notna()
        filled = np.where(is_open, fill_periodic(load.to_numpy(float), task.day), 0.0)
        sizes = {
            "size": np.abs(filled),
            "filled": np.abs(filled) * load.isna(),
            "readings": load.notna() * 1.0,
        }
        inputs = frame.drop(columns="load")
        if len((leads := inputs[list(filter(is_lead_column, inputs))]).columns):
            self.leads = (
                leads if self.leads is None else pd.concat([self.leads, leads]).groupby(level=0).min()
            )
        self.loads = added(self.loads, pd.DataFrame({"load": filled, **sizes}, longer))
        self.inputs, self.counts = added(self.inputs, inputs), added(self.counts, inputs.notna() * 1.0)

    def frame(self, task: Task) -> pd.DataFrame | None:
        if not len(loads := self.loads):
            return None
        is_known = (loads["readings"] > 0) & (loads["filled"] <= MOST_FILLED * loads["size"])
        frame = (self.inputs / self.counts).assign(load=loads["load"].where(is_known))
        if self.leads is not None:
            frame[list(self.leads)] = self.leads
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
        sums, spans, metered = {total: Sum() for total in hierarchy.parts}, dict[str, Span](), {}
        frames, rests = dict[str, pd.DataFrame](), dict(hierarchy.rests)

        def add(name: str, frame: pd.DataFrame, total: str | None) -> None:
            if len(times := frame.index[frame["load"].notna()]):
                spans[name] = times[0].timestamp(), times[-1].timestamp() + SILENT_DAYS * DAY
                if total is not None:
                    sums[total].add(frame, task)

        for name, frame in series:
            if name in hierarchy.metered:
                metered[name] = frame
            else:
                add(name, frame, hierarchy.parents.get(name))
        for total, parts in hierarchy.parts.items():
            whole, summed = metered.pop(total, None), sums[total].frame(task)
            if whole is not None and summed is not None:
                rest = whole.assign(load=whole["load"] - summed["load"])
                if judged and _is_material(*(one["load"][judged(whole.index)] for one in (rest, whole))):
                    rests[total] = _free_name(f"rest of {total}", hierarchy)
                if total in rests:
                    add(rests[total], frames.setdefault(rests[total], rest), total)
                else:  # the meter counts a part also while that one's own is silent
                    spans |= dict.fromkeys(parts, ALWAYS)
                # For the total above, the parts stand in where the meter is silent.
                whole = whole.combine_first(sums[total].frame(task))
            elif summed is not None and total in hierarchy.built:
                frames[total] = summed
            if (found := summed if whole is None else whole) is not None:
                add(total, found, hierarchy.parents.get(total))
            del sums[total]
        return cls(replace(hierarchy, rests=rests), frames, spans)


def _is_material(rest: pd.Series, whole: pd.Series) -> bool:
    return bool(rest.abs().median() > LEAST_REST * whole.abs().mean())


def _free_name(name: str, hierarchy: Hierarchy) -> str:
    return _free_name(f"{name}'", hierarchy) if name in hierarchy.levels else name
