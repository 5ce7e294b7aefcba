import sys

import numpy as np
import pytest
import torch
from sklearn.svm import SVR

from lfnet import Forecaster, LfnetError
from lfnet.evaluation import backtest
from lfnet.presets import preset_names
from lfnet.training.batches import batch_at
from tests.toy import TEST_START, known_at, quick, weeks

SMALLER = {"lightgbm": {"trees": 30}, "pyraformer_paper": {"layers": 1}, "transformer_bilstm": {"hidden": 16}}


@pytest.mark.parametrize("name", preset_names("model"))
def test_every_preset_trains_saves_and_predicts(name, tmp_path):
    frame = known_at(weeks(), TEST_START)
    forecaster = quick({"name": name, "batch_size": 4, **SMALLER.get(name, {})}, steps=1).fit(frame)
    forecaster.save(tmp_path / "model")
    table = Forecaster.load(tmp_path / "model").predict(frame)
    assert table.equals(forecaster.predict(frame))
    assert np.isfinite(table.iloc[:, 2:]).all(axis=None)


def test_svr_equals_scikit_learns_own_kernel():
    forecaster = quick({"name": "svr", "update": 0})
    data = forecaster.datamodule(weeks(), test_start=TEST_START)
    timeline, train = data.dataset.timeline, data.strata[0]
    x, unseen = (
        batch_at(data.dataset, origins)["window"].flatten(1).numpy() for origins in (train, data.test)
    )
    y = data.dataset.at(train).scaler.scale(timeline.actual(train))[:, 12]
    ours = data.dataset.at(data.test).scaler.scale(
        forecaster.fit(data).fitted.forecast(data.dataset, data.test)["network"]
    )
    np.testing.assert_allclose(ours[:, 12], SVR(C=100, epsilon=0.05).fit(x, y).predict(unseen), atol=5e-3)


def test_lightgbm_beats_last_week():
    frame = weeks(150)
    scores = backtest(
        quick({"name": "lightgbm", "trees": 200}).fit(frame, split=(0.8, 0.1, 0.1)), frame
    ).scores()
    assert scores["forecast"]["mae"] == scores["network"]["mae"] < 0.8 * scores["seasonal_naive"]["mae"]


def test_a_genetic_start_fits_better_than_a_random_one():
    def error(name):
        validation = quick({"name": name, "lr": 0}, steps=1).fit(weeks()).fitted.validation
        return np.abs(validation["network"] - validation["actual"]).mean()

    assert error("ga_bp") < 0.7 * error("bp")


def test_an_ensemble_forecasts_the_mean_of_members_that_differ():
    forecaster = quick({"name": "lstm", "ensemble": ["lstm", "cnn_bilstm"]})
    data = forecaster.datamodule(weeks())
    network, batch = (
        forecaster.fit(data).fitted.members["network"].network_.eval(),
        batch_at(data.dataset, data.validation),
    )
    members = torch.stack([network.part(number, batch["window"], batch["future"]) for number in range(3)])
    torch.testing.assert_close(network(batch["window"], batch["future"])[:, 0], members.mean(dim=0))
    assert not torch.allclose(members[0], members[1])


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "lightgbm", None)
    with pytest.raises(LfnetError, match=r'pip install "\.\[lightgbm\]"'):
        quick("lightgbm").fit(weeks())
