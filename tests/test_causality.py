"""The one rule: a forecast depends only on load before its origin, and on inputs known in advance."""

import numpy as np
import pandas as pd
import pytest

from lfnet.decomp.base import DECOMPOSERS
from lfnet.evaluation.backtesting import backtest
from lfnet.models.encoder import ENCODERS
from tests.toy import TEST_START, known_at, noise, quick, stored, weeks

pytestmark = pytest.mark.filterwarnings("ignore::lfnet.LfnetWarning")

ORIGIN = pd.Timestamp("2021-02-15")
PAIRS = [
    (model, decomp)
    for model in ENCODERS.names()
    for decomp in DECOMPOSERS.names()
    if model in ("lstm", "cnn_bilstm", "pyraformer") or decomp == "vmd"
]
VARIANTS = {
    "plain head": {"model": {"name": "lstm", "head": "plain"}, "decomp": "vmd"},
    "per mode": {"decomp": {"name": "vmd", "modes": 2}, "strategy": "per_mode"},
    "ensemble": {"model": {"name": "lstm", "ensemble": ["lstm", "tcn"]}},
    "lightgbm": {"model": {"name": "lightgbm", "trees": 20}},
    "svr": {"model": "svr", "decomp": "vmd"},
    "svr by row": {"model": {"name": "svr", "head": "row", "cost": 1}},
    "ga_bp": {"model": "ga_bp"},
    "weekly lags": {"weekly_lags": True, "task": {"name": "day_ahead", "horizon": "2d", "gap": "14h"}},
    "one step": {"decomp": "vmd", "task": "one_step"},
    "gap": {"decomp": "vmd", "task": {"name": "day_ahead", "gap": "14h"}},
    "two days": {"task": {"name": "day_ahead", "horizon": "2d"}},
    "corrected": {"model": {"name": "lstm", "correct_days": 14}, "decomp": "vmd"},
    "corrected over a gap": {
        "model": {"name": "lstm", "correct_days": 14},
        "task": {"name": "day_ahead", "horizon": "2d", "gap": "14h"},
    },
    "frozen": {"model": {"name": "lstm", "adapt": False, "correct_days": 14}},
    "cleaning": {"outliers": True, "select": 2, "perceived_temperature": True, "fill": "ffill"},
    "measured weather": {"known": ["holiday"]},
}


def with_gaps():
    frame = weeks()
    frame.iloc[[400, 401, 900], 0] = np.nan
    frame.loc[ORIGIN - pd.Timedelta("3h") : ORIGIN + pd.Timedelta("1h"), "load"] = np.nan  # spans the origin
    return frame


def replaced_from(frame, time, columns=("load", "price")):
    other = frame.copy()
    later = other.index >= time
    other.loc[later, list(columns)] = np.random.default_rng(1).uniform(500, 3000, (later.sum(), len(columns)))
    return other


def forecasts_at(forecaster, frame, origin):
    result = backtest(forecaster, frame)
    (row,) = np.flatnonzero(result.timeline.index[result.origins] == origin)
    return {name: values[row].tobytes() for name, values in (result.forecasts | result.quantiles).items()}


def check_causal(options, tmp_path):
    frame = with_gaps()
    forecaster = quick(**options).fit(frame, test_start=TEST_START)
    task = forecaster.fitted.preprocessor.task
    origin, fit_end = ORIGIN - task.gap * task.step, TEST_START - task.gap * task.step
    origin += task.step * (
        2 if task.horizon == 1 else 0
    )  # the first origin after the gap that has a load to score
    past_only = [
        "load",
        *(column for column in forecaster.fitted.preprocessor.inputs.past if column in frame),
    ]
    before = forecasts_at(forecaster, frame, origin)
    assert forecasts_at(forecaster, replaced_from(frame, origin, past_only), origin) == before
    assert forecasts_at(forecaster, replaced_from(frame, origin - 8 * task.step), origin) != before

    served = forecaster.predict(known_at(frame, origin), origin=origin)
    tested = backtest(forecaster, frame).table().query("origin == @origin").drop(columns="actual")
    pd.testing.assert_frame_equal(served, tested.reset_index(drop=True), rtol=1e-9, check_dtype=False)

    other = replaced_from(frame, fit_end, ["load", "price", "temperature"])
    other["temperature"] = other["temperature"].where(other.index < fit_end, other["temperature"] / 100)
    refitted = quick(**options).fit(other, test_start=TEST_START)
    assert stored(refitted, tmp_path / "other") == stored(forecaster, tmp_path / "same")


@pytest.mark.parametrize(("model", "decomp"), PAIRS)
def test_every_model_and_decomposition_is_causal(model, decomp, tmp_path):
    check_causal({"model": model, "decomp": decomp}, tmp_path)


@pytest.mark.parametrize("variant", VARIANTS)
def test_every_variant_is_causal(variant, tmp_path):
    check_causal(VARIANTS[variant], tmp_path)


@pytest.mark.parametrize("decomp", [name for name in DECOMPOSERS.names() if name != "none"])
def test_the_same_check_catches_the_papers_protocol(decomp):
    frame = with_gaps()
    forecaster = quick(decomp=decomp, protocol="paper").fit(frame, test_start=TEST_START)
    before, after = (forecasts_at(forecaster, f, ORIGIN) for f in (frame, replaced_from(frame, ORIGIN)))
    assert before["network"] != after["network"]
    assert before["ridge"] == after["ridge"]


@pytest.mark.parametrize("mode", ["update", "retrain"])
@pytest.mark.parametrize("adapt", [True, False])
def test_refits_know_nothing_past_their_origin(mode, adapt):
    frame = weeks()
    forecaster = quick({"adapt": adapt}).fit(frame, test_start=TEST_START)
    plain = backtest(forecaster, frame).table()
    first, second = (
        backtest(forecaster, f, refit_every=3, refit=mode).table()
        for f in (frame, replaced_from(frame, ORIGIN))
    )
    early, first_period = first["origin"] <= ORIGIN, first["origin"] < ORIGIN
    assert first["forecast"][early].equals(second["forecast"][early])
    assert np.allclose(first["forecast"][first_period], plain["forecast"][first_period], rtol=1e-10)
    assert (first["q05"][~first_period] != plain["q05"][~first_period]).mean() > 0.9
    assert backtest(forecaster, frame).table().equals(plain)


def white_noise_rmse(protocol):
    frame = noise()
    forecaster = quick(decomp="vmd", task="one_step", steps=300, protocol=protocol)
    return backtest(forecaster.fit(frame, split=(0.7, 0.1, 0.2)), frame).scores()["forecast"]["rmse"]


def test_white_noise_is_not_predictable():
    assert 95 < white_noise_rmse("causal") < 110


def test_the_papers_protocol_predicts_white_noise():
    assert white_noise_rmse("paper") < 40


def test_the_seed_decides_the_result(tmp_path):
    model = {"name": "pyraformer", "dropout": 0.1}
    first, again, other = (
        stored(quick(model, seed=seed).fit(weeks()), tmp_path / "model") for seed in (3, 3, 4)
    )
    assert first == again
    assert first[0] != other[0]
