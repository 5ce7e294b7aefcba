"""The next forecast of each series, with all that it was made from."""

from dataclasses import dataclass
from datetime import tzinfo

import numpy as np
import pandas as pd

from lfnet.data.dataset import WindowDataset
from lfnet.data.forecast_table import forecast_table
from lfnet.data.series import Frames
from lfnet.data.wall_clock import with_zone
from lfnet.ensemble.combiner import Forecasts
from lfnet.ensemble.issuing import Issued


@dataclass(frozen=True, eq=False)
class Outlook:
    dataset: WindowDataset
    origins: np.ndarray  # one a series
    issued: Issued
    frames: Frames  # the whole file, on the model's clock; the dataset holds only its last months
    zone: tzinfo | None = None  # of the file

    def table(self, columns: Forecasts | None = None) -> pd.DataFrame:
        """A row for each step, of the forecast and its quantiles, or of these `columns`."""
        timeline = self.dataset.timeline
        columns = columns or {"forecast": self.issued.forecasts["forecast"], **self.issued.quantiles}
        table = forecast_table(timeline, self.origins, columns)
        return with_zone(table, self.zone) if self.zone and not timeline.index.tz else table
