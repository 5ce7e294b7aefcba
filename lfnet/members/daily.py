"""What the ensemble asks of a member that learns from each day once it is over."""

from collections.abc import Iterator
from typing import Self, cast

import numpy as np

from lfnet.data.task import Task
from lfnet.members.base import AsOf, Examples, Member
from lfnet.members.tables import Table


class DailyMember(Member):
    """Under `model.adapt`, and for forecasts once a day, it gets `start` and `follow` for `fit` and `update`."""

    def start(self, examples: Examples) -> None:
        """Learns from the `examples`, in a form that later days can join."""
        raise NotImplementedError

    def follow(self, new: Examples, known: AsOf, as_of: np.ndarray) -> tuple[Self, np.ndarray]:
        """A copy that has learned the `new` days; and (B, width) forecasts, each from the days ended `as_of`."""
        raise NotImplementedError

    def trimmed(self) -> Self:
        """Without the days that it no longer has room for."""
        return self


def learns_daily(member: Member, task: Task) -> bool:
    """If the model adapts."""
    return task.every == "day" and isinstance(member, DailyMember)


def fitted_member(member: Member, examples: Examples, daily: bool) -> Member:
    """After its first fit, from which it goes on `daily` or not."""
    (cast(DailyMember, member).start if daily else member.fit)(examples)
    return member


def seconds(known: AsOf, offsets: np.ndarray | int) -> np.ndarray:
    """The instants at these offsets, since 1970."""
    return known.times(offsets).as_unit("s").asi8


def dates(known: AsOf) -> Table:
    """The `number` of the day on which each horizon begins, and the instant of its `end`."""
    task = known.task
    number = known.times(task.gap).tz_localize(None).to_numpy().astype("datetime64[D]").astype(np.int64)
    return {"number": number, "end": seconds(known, known.horizon[:, -1:]) + task.step_seconds}


def each_series(known: AsOf) -> Iterator[tuple[str, np.ndarray]]:
    """The name by which the model knows each series, and the positions of its origins."""
    names, series = np.unique(known.series, return_inverse=True)
    for number, name in enumerate(names):
        yield known._preprocessor.own_name(name), np.flatnonzero(series == number)


def regular_days(examples: Examples) -> dict[str, Examples]:
    """By series. The steps of a horizon with a clock change are not those of the other days."""
    timeline = examples.dataset.timeline
    regular = examples[timeline.lengths(examples.origins) == timeline.task.horizon]
    return {name: regular[rows] for name, rows in each_series(regular.known)}
