"""The note on days that an adapting model could not learn."""

import numpy as np
import pandas as pd

from lfnet.data.dataset import WindowDataset
from lfnet.data.reading.findings import listing
from lfnet.data.series import ONLY
from lfnet.ensemble.adaptation import Adaptation
from lfnet.errors import warn

CURES = {
    "predict": "To learn from every day, give the data from that date on, or run lfnet update regularly.",
    "update": "It cannot learn them later: update the earlier model with the data from that date on, or retrain.",
}


def note_skipped_days(
    adaptation: Adaptation, dataset: WindowDataset, learned: np.ndarray, until: np.ndarray, action: str
) -> None:
    """`adaptation` is as it was before it `learned` these origins, up to each series' instant in `until`."""
    timeline, preprocessor, task = dataset.timeline, dataset.preprocessor, dataset.timeline.task
    counts = np.bincount(timeline.series[learned], minlength=len(timeline.names))
    skipped = {}

    def on_the_wall(instant: int) -> pd.Timestamp:
        return pd.Timestamp(instant, unit="s", tz=timeline.index.tz).tz_localize(None)

    for name, count, end in zip(timeline.names, counts, until, strict=True):
        if (own := preprocessor.own_name(name)) in adaptation.records:
            since = on_the_wall(adaptation.learned_until(own))
            if (
                days := int((on_the_wall(end) - since) / pd.Timedelta(days=1) - count / task.forecasts_a_day)
            ) > 0:
                skipped[name] = days, since
    if skipped:
        days, since = max(skipped.values())
        whose = "" if ONLY in skipped else f" of {listing(list(skipped))}"
        amount = f"{'up to ' * (len(skipped) > 1)}{days} day{'s' * (days > 1)}"
        warn(
            f"The model skipped {amount}{whose} since {since:%Y-%m-%d}: the data lacks their load, their known "
            f"inputs or the {task.span(preprocessor.history)} before them. {CURES[action]}"
        )
