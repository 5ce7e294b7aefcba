"""The days that an adapting kernel has stored, and how far each lies from a new one by the kernel's own measure."""

import numpy as np

from lfnet.members.base import AsOf
from lfnet.members.by_series import OWN_FIT_NEEDS
from lfnet.members.daily import each_series, seconds
from lfnet.members.daily_regression import leveled, scaled
from lfnet.members.kernel import Kernel
from lfnet.members.tables import Table, rows_of


def stored_days(kernel: Kernel, known: AsOf) -> Table | None:
    """For one origin, the days that had ended there: their `number`, `distance`, and `load` (N, width).

    The kernel keeps each day's load relative to the day before it, so `load` is at the origin's level. It is None
    if the kernel is frozen, and so keeps no dates, or has too few days of this series.
    """
    fit = (kernel.daily_ or {}).get(f"series {next(each_series(known))[0]}")
    if fit is None or len(fit.process) < OWN_FIT_NEEDS:
        return None
    now, stored = seconds(known, 0), fit.process.days
    asked = scaled(
        leveled(kernel._features(known._for_members()), known, fit.level, stored, now), fit.centre, fit.scale
    )
    days = rows_of(stored, stored["end"] <= now)
    if not len(days["end"]):
        return None
    steps = known.on_the_clock(np.arange(known.task.horizon)[None])[0]
    return {
        "number": days["number"],
        "distance": np.linalg.norm(days["features"].astype(float) - asked["features"], axis=1),
        "load": known.scaler.exponential(days["targets"][:, steps]),
    }
