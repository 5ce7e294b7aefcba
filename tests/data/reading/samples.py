"""Small series for the reader's tests, and ways to write them."""

import numpy as np
import pandas as pd


def sample(days=15, step="1h", start="2023-01-05", zone=None):
    first = pd.Timestamp(start)
    index = pd.date_range(first, first + pd.Timedelta(days=days), freq=step, tz=zone, inclusive="left")
    noise = np.random.default_rng(0).normal(0, 15, len(index))
    load = 1200 + 300 * np.sin((index.hour + index.minute / 60) / 24 * 2 * np.pi) + noise
    return pd.DataFrame({"load": np.round(load, 2)}, index=index.rename("timestamp"))


def lines(frame, header, row):
    """Text with one line for each row, made by `row(time, load)`."""
    body = [row(time, load) for time, load in frame["load"].items()]
    return "\n".join([header, *body] if header else body) + "\n"


def assert_same(frame, expected):
    pd.testing.assert_frame_equal(frame, expected, check_freq=False)


def kinds(reading):
    return {repair.kind: repair.count for repair in reading.repairs}
