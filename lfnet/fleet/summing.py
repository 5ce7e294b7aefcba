"""A hierarchy's totals, from series that the workers read."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from lfnet.fleet import each_series
from lfnet.fleet.folder import shared_model
from lfnet.fleet.hierarchy import Hierarchy
from lfnet.fleet.sources import Sources
from lfnet.fleet.spreading import Work, spread
from lfnet.fleet.totals import Totals
from lfnet.tuning.workers.pool import Workers


def summed(
    workers: Workers,
    sources: Sources,
    hierarchy: Hierarchy,
    models: Path,
    read: Work,
    judged: Callable[[pd.DatetimeIndex], np.ndarray] | None = None,
) -> Totals:
    """A series that it cannot `read` fails again later, and is named then."""
    if not hierarchy.parts:
        return Totals(hierarchy, {}, {})
    parts = sources.only(
        [name for name in sources.places if name in hierarchy.levels and name not in hierarchy.built]
    )
    outcomes = spread(workers, parts, read, "Summing the totals")
    frames = ((name, outcome.result) for name, outcome in outcomes if not outcome.failure)
    return Totals.of(
        hierarchy, frames, each_series.loaded(shared_model(models)).fitted.preprocessor.task, judged
    )


def built_sources(totals: Totals) -> Sources:
    """A zero in a sum or a difference is no dead meter."""
    return Sources(dict(sorted(totals.frames.items())), {"zeros": "load"})
