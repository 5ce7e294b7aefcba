import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lfnet import Forecaster
from lfnet.evaluation import backtest
from lfnet.scoring.intervals import signed_factors
from tests.toy import known_at, quick, weeks

each_way = pytest.mark.parametrize("adapt", [True, False])


def result_of(frame, adapt):
    forecaster = quick({"members": ["ridge", "kernel"], "adapt": adapt, "tune": "none"})
    return forecaster, backtest(forecaster.fit(frame, split=(0.5, 0.2, 0.3)), frame)


def charging(days=200):
    """Idle at night, and on many days."""
    frame, rng = weeks(days, "2h"), np.random.default_rng(0)
    busy = frame.index.hour.isin([8, 10, 12, 14]) & (rng.random(len(frame)) < 0.6)
    return frame.assign(load=busy * rng.gamma(2, 10, len(frame)))


@given(
    st.lists(st.floats(-1e6, 1e6), min_size=1, max_size=50),
    st.lists(st.floats(0.001, 0.999), min_size=1, max_size=6).map(sorted),
)
def test_quantiles_never_cross_each_other_or_the_forecast(scores, levels):
    factors = signed_factors(np.array(scores), levels)
    assert (np.diff(factors) >= 0).all() and (factors * (np.array(levels) - 0.5) >= 0).all()


def test_each_side_is_the_conformal_order_statistic():
    scores = np.arange(-9.0, 90.0)  # 99 of them
    assert signed_factors(scores, [0.05, 0.5, 0.95]).tolist() == [-5, 0, 85]


@each_way
@pytest.mark.parametrize("sign", [1, -1])
def test_bands_lean_to_the_side_of_the_large_errors(adapt, sign):
    frame = weeks(400, "2h")
    frame["load"] += sign * 30 * np.random.default_rng(0).lognormal(0, 0.9, len(frame)).clip(max=15)
    _, result = result_of(frame, adapt)
    forecast, low, high = result.forecasts["forecast"], result.quantiles["q05"], result.quantiles["q95"]
    assert ((high - forecast).mean() / (forecast - low).mean()) ** sign > 1.3
    assert 0.025 < (result.actual < low).mean() < 0.075 and 0.025 < (result.actual > high).mean() < 0.075


@each_way
def test_a_load_that_was_never_negative_is_never_forecast_so(adapt, tmp_path):
    forecaster, result = result_of(frame := charging(), adapt)
    assert min(values.min() for values in (result.forecasts | result.quantiles).values()) == 0
    forecaster.save(tmp_path / "model")
    served = Forecaster.load(tmp_path / "model").predict(known_at(frame, frame.index[-12]))
    assert served[["forecast", "q05"]].min().min() == 0


@each_way
def test_the_floor_goes_once_the_load_has_been_negative_and_not_before(adapt):
    frame, day = charging(), pd.Timestamp("2021-06-20")
    frame.loc[day + pd.Timedelta("12h"), "load"] = -1.0
    forecaster, result = result_of(frame, adapt)
    lowest = result.table().groupby("origin")["q05"].min()
    assert lowest[:day].min() == 0 > lowest[day:].min()
    forecaster.update(frame[:-12])
    assert forecaster.predict(known_at(frame, frame.index[-12])[-8 * 12 :])["q05"].min() < 0
