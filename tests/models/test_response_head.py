import numpy as np
import pandas as pd
import pytest
import torch

from lfnet.data.network_inputs import PAST_LOADS, future_inputs, network_inputs, running_means
from lfnet.models.heads import PatchHead
from lfnet.models.response_head import SHIFTED, ResponseHead, exponential, level_jumps, logarithm, past_loads
from lfnet.training import ForecastModule, IMFDataModule
from tests.toy import TEST_START, known_at, quick, weeks


@pytest.mark.parametrize(
    ("options", "head"),
    [
        ({}, ResponseHead),
        ({"task": "one_step"}, PatchHead),
        ({"strategy": "per_mode"}, PatchHead),
        ({"task": {"name": "day_ahead", "window": "2d"}}, PatchHead),
    ],
)
def test_it_is_used_where_the_network_reads_a_week_of_the_load(options, head):
    assert type(ForecastModule(IMFDataModule(weeks(), **options).shape).network.parts[0]) is head


@pytest.mark.parametrize("task", ["day_ahead", {"name": "day_ahead", "gap": "14h", "horizon": "2d"}])
def test_its_past_loads_are_those_of_the_future_inputs(task):
    data = IMFDataModule(weeks(), "none", task)
    known = data.dataset.at(data.test)
    load = torch.from_numpy(network_inputs(known)["window"][:, :, 0])
    loads = torch.stack(past_loads(load, torch.tensor(known.horizon[0]), 24), dim=2)
    np.testing.assert_allclose(loads, future_inputs(known)[:, :, -PAST_LOADS:], atol=1e-5)


@pytest.mark.parametrize("length", [7, 128, 168])
def test_running_means_are_those_of_pandas(length):
    values = np.random.default_rng(0).normal(size=length)
    expected = pd.Series([values[:3].mean(), *values]).ewm(alpha=0.03, adjust=False).mean()[1:]
    np.testing.assert_allclose(running_means(values[None], 0.97, 3)[0], expected)


def test_the_exponential_undoes_the_logarithm_down_to_negative_load():
    scaled, variation = torch.linspace(-8, 8, 33, dtype=torch.float64), torch.tensor(0.2)
    torch.testing.assert_close(exponential(logarithm(scaled, variation), variation), scaled)
    assert exponential(torch.tensor(1e6), variation).isfinite()


def test_some_windows_jump_once_and_end_at_their_own_level():
    torch.manual_seed(0)
    jumps = level_jumps(torch.zeros(2000, 168))
    assert (jumps[:, 0] != 0).float().mean() == pytest.approx(SHIFTED, abs=0.04)
    assert (jumps.diff(dim=1) != 0).sum(dim=1).max() == 1
    assert (jumps[:, -1] == 0).float().mean() > 0.99


def test_a_week_of_history_gives_the_same_forecast_and_a_larger_load_a_larger_one():
    forecaster = quick({"name": "lstm", "blend": False}, "vmd", steps=20).fit(weeks())
    frame = known_at(weeks(), TEST_START)
    forecast = forecaster.predict(frame)["forecast"]
    week = frame[frame.index >= TEST_START - np.timedelta64(7, "D")]
    np.testing.assert_allclose(forecaster.predict(week)["forecast"], forecast, rtol=1e-5)
    larger = forecaster.predict(frame.assign(load=1.3 * frame["load"]))["forecast"]
    np.testing.assert_allclose(larger, 1.3 * forecast, rtol=1e-5)
