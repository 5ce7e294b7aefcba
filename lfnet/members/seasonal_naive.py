"""The load a week earlier, or as many weeks as it takes to lie before the origin."""

import numpy as np

from lfnet.members.base import AsOf, Member


class SeasonalNaive(Member):
    name = "seasonal_naive"
    any_origin = True

    def forecast(self, known: AsOf) -> np.ndarray:
        return known.load(known.same_time(known.task.week))
