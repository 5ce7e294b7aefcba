"""Weather for the reader's tests."""

import numpy as np
import pandas as pd

from lfnet.data.versions import issue_columns

HOUR = pd.Timedelta(hours=1)


def demand(days=4, step="1h", start="2023-03-24", zone=None):
    """Lowest at night."""
    first = pd.Timestamp(start)
    index = pd.date_range(first, first + pd.Timedelta(days=days), freq=step, tz=zone, inclusive="left")
    noise = np.random.default_rng(0).normal(0, 5, len(index))
    load = 900 - 200 * np.cos((index.hour - 4) / 12 * np.pi) + noise
    return pd.DataFrame({"load": load.round(1)}, index.rename("timestamp"))


def air(index, seed=0):
    """Warmest at 15:00 on the index's clock."""
    noise = np.random.default_rng(seed).normal(0, 0.3, len(index))
    return pd.Series(
        (12 + 6 * np.cos((index.hour - 15) / 12 * np.pi) + noise).round(1), index, name="temperature"
    )


def runs(start="2023-03-23", count=20, every=6, leads=range(1, 37), zone=None):
    """An archive of forecasts, in which no two values are the same."""
    issues = pd.date_range(start, periods=count, freq=every * HOUR, tz=zone)
    rows = [(issue, issue + lead * HOUR) for issue in issues for lead in leads]
    table = pd.DataFrame(rows, columns=["issue_time", "valid_time"])
    return table.assign(temperature=np.random.default_rng(1).permutation(len(table)) / 8)


def as_of(frame, column, hours_before):
    """For each row, the newest value that was out so many hours before it."""
    found, number = pd.Series(np.nan, frame.index), 1
    while (names := issue_columns(column, number))[1] in frame:
        found, number = found.fillna(frame[names[0]].where(frame[names[1]] >= hours_before)), number + 1
    return found.to_numpy()


def noted(reading, words):
    return any(words in note for note in reading.notes)
