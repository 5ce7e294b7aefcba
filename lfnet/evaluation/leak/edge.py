"""How the modes at a window's edge change once the load after it arrives."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from lfnet.data.windows import trailing
from lfnet.evaluation.leak.setup import AuditSetup

WINDOWS = 200
FEWEST_STEPS = 14  # of future, where a day is only a few


@dataclass(frozen=True, eq=False)
class Edge:
    """One typical window, and the change over many. `shown` steps precede the origin; `ahead` follow it."""

    origin: pd.Timestamp
    step: pd.Timedelta
    before: np.ndarray  # (modes + 1, shown): from the past alone
    after: np.ndarray  # (modes + 1, shown + ahead): from the same past and what followed
    change: np.ndarray  # (modes + 1, shown): the RMS of after - before, over `windows`
    windows: int

    @classmethod
    def of(cls, setup: AuditSetup) -> Self:
        timeline, history, decomposer = setup.timeline, setup.history, setup.decomposer
        ahead = min(max(timeline.task.day, FEWEST_STEPS), len(timeline.load) - setup.training[0])
        shown = min(2 * ahead, history)
        origins = np.concatenate([setup.training, setup.test])
        origins = origins[origins + ahead <= len(timeline.load)]
        origins = origins[np.linspace(0, len(origins) - 1, min(WINDOWS, len(origins))).astype(int)]
        extended = trailing(timeline.load, origins + ahead, history + ahead)  # (B, history + ahead)
        before = decomposer.transform(extended[:, :history])[:, :, -shown:]
        after = decomposer.transform(extended)[:, :, history - shown :]
        squares = (after[:, :, :shown] - before) ** 2  # (B, modes + 1, shown)
        typical = np.argsort(squares[:, :, -1].sum(axis=1))[len(origins) // 2]
        return cls(
            timeline.index[origins[typical]],
            timeline.task.step,
            before[typical],
            after[typical],
            np.sqrt(squares.mean(axis=0)),
            len(origins),
        )
