"""A load that rises by 40 at 08:00 on the wall clock, and by noise of 1 otherwise."""

import numpy as np
import pandas as pd
import pytest

from lfnet.evaluation import backtest
from tests.toy import known_at, quick

pytestmark = pytest.mark.filterwarnings("ignore::lfnet.LfnetWarning")

CHANGES = [
    ("Europe/Berlin", "2024-03-31", "1h"),
    ("Europe/Berlin", "2024-10-27", "1h"),
    ("America/Santiago", "2024-09-08", "1h"),  # skips midnight
    ("America/Santiago", "2024-04-06", "1h"),  # repeats the last hour
    ("America/Havana", "2024-11-03", "1h"),  # repeats the first
    ("Australia/Lord_Howe", "2024-10-06", "30min"),  # by half an hour
]
TASKS = [{}, {"horizon": "12h"}, {"horizon": "36h"}, {"horizon": "7d"}, {"gap": "14h"}, {"gap": "23h"}]


def around(zone, date, step):
    first, end = (pd.Timestamp(date) + pd.Timedelta(days=days) for days in (-60, 16))
    index = pd.date_range(first, end, freq=step, tz=zone, name="timestamp")
    noise = np.random.default_rng(0).normal(0, 1, len(index))
    frame = pd.DataFrame({"load": 100 + 40 * ((index.hour >= 8) & (index.hour < 18)) + noise}, index)
    return frame, frame[index.tz_localize(None) < pd.Timestamp(date) - pd.Timedelta(days=9)]


def largest_miss(result):
    return max(
        np.nanmax(np.abs(result.forecasts[key] - result.actual)) for key in ("forecast", *result.weights)
    )


@pytest.mark.parametrize("task", TASKS, ids=str)
@pytest.mark.parametrize("change", CHANGES, ids=str)
def test_the_rise_stays_at_eight_before_on_and_after_the_change(change, task):
    frame, past = around(*change)
    model = {"members": ["ridge", "quick", "seasonal_naive"]}
    forecaster = quick(model, task={"name": "day_ahead", **task}).fit(past)
    result = backtest(forecaster, frame)
    del result.weights["seasonal_naive"]  # that key holds the baseline, which counts in steps
    assert largest_miss(result) < 8


@pytest.mark.parametrize("model", ["lstm", {"name": "lstm", "adapt": False}], ids=["adapting", "frozen"])
@pytest.mark.parametrize("change", CHANGES[1:3], ids=str)
def test_so_it_does_for_the_network_and_in_predict(change, model):
    frame, past = around(*change)
    forecaster = quick(model, "vmd", task={"name": "day_ahead", "horizon": "36h"}, steps=30).fit(past)
    result = backtest(forecaster, frame)
    assert largest_miss(result) < 15
    for origin, tested in list(result.table().groupby("origin"))[8:11]:
        served = forecaster.predict(known_at(frame, origin))
        assert list(served["timestamp"]) == list(tested["timestamp"])
        assert served["timestamp"].iloc[-1].hour == 11
        np.testing.assert_allclose(served["forecast"], tested["forecast"], rtol=1e-6)


@pytest.mark.parametrize("change", CHANGES, ids=str)
def test_and_from_any_hour(change):
    frame, past = around(*change)
    forecaster = quick("ridge").fit(past)
    first = frame.index.tz_localize(None).to_numpy().searchsorted(np.datetime64(change[1]))
    day = pd.Timedelta("1D") // pd.Timedelta(change[2])
    for origin in frame.index[first + np.array([-10, -1, 1, 2, 3, 14, day - 1, day, day + 1])]:
        table = forecaster.predict(known_at(frame, origin))
        assert list(table["timestamp"]) == list(frame.index[frame.index >= origin][: len(table)])
        np.testing.assert_allclose(table["forecast"], frame["load"][table["timestamp"]], atol=8)


@pytest.mark.parametrize("change", CHANGES[:2], ids=str)
def test_and_where_forecasts_start_at_every_step(change):
    frame, past = around(*change)
    task = {"name": "one_step", "horizon": "10h"}
    result = backtest(quick({"members": ["seasonal_naive"]}, task=task).fit(past), frame)
    misses = np.abs(result.forecasts["forecast"] - result.actual)
    assert (
        misses > 8
    ).sum() <= 1  # a horizon that reaches an hour further on the clock repeats its last step
