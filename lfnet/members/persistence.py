"""The last load before the origin."""

import numpy as np

from lfnet.members.base import AsOf, Member


class Persistence(Member):
    name = "persistence"
    any_origin = True

    def forecast(self, known: AsOf) -> np.ndarray:
        return known.recent_load(1).repeat(known.width, axis=1)
