import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from lfnet import LfnetError
from lfnet.data.synthetic import synthetic_load
from lfnet.data.task import Task
from lfnet.decomp import VMD
from lfnet.evaluation import audit
from lfnet.evaluation.leak import audit as leak_audit
from lfnet.evaluation.leak import setup as audit_setup
from lfnet.evaluation.leak.audit import verdict
from lfnet.evaluation.leak.forecasts import ridge_forecasts
from lfnet.evaluation.leak.one_series import one_series
from lfnet.evaluation.leak.setup import AuditSetup

WAYS = ("none", "causal", "whole_series", "in_service")
LOAD = synthetic_load(days=40)
SMALL = {"name": "vmd", "modes": 3}


def forecasts(frame):
    task = Task("one_step", 3600, 168, 1, 0, "step")
    setup = AuditSetup.of(frame, task, VMD(3), frame.index[800], {}, seed=0)
    return setup.test, ridge_forecasts(setup, "")


def test_the_leak_canary():
    index = pd.date_range("2024-01-01", periods=5000, freq="h", name="timestamp")
    frame = pd.DataFrame({"load": np.random.default_rng(0).normal(10, 1, 5000)}, index)
    result = audit(frame, progress=False)
    for scores in (result.scores, result.noise_scores):
        assert scores["whole_series"]["r2"] > 0.9
        assert all(scores[way]["r2"] < 0.05 for way in ("none", "causal", "in_service"))
    assert result.noise_scores["whole_series"]["rmse"] < 40 and result.noise_scores["causal"]["rmse"] > 95
    assert str(result).startswith("Whole-series vmd leaks")


def test_a_filter_that_never_looks_ahead_is_cleared():
    result = audit(LOAD, {"name": "fmd", "output": "filter"}, progress=False)
    assert "shows no gain from the future" in result.verdict
    assert result.noise_scores["whole_series"]["r2"] < 0.05
    assert_allclose(result.edge.change, 0, atol=1e-6)


def test_only_the_whole_series_forecasts_move_with_the_future():
    origins, first = forecasts(LOAD)
    _, second = forecasts(LOAD.assign(load=np.r_[LOAD["load"][:880], LOAD["load"][880:] * 1.5]))
    early = origins <= 880
    for way in ("none", "causal"):
        assert_array_equal(first[way][early], second[way][early])
    assert abs(first["whole_series"] - second["whole_series"])[origins == 880].item() > 10


def test_missing_load_is_not_scored_and_caps_are_told(monkeypatch):
    gappy = LOAD.assign(load=LOAD["load"].mask((LOAD.index.day == 6) & (LOAD.index.month == 2)))
    assert audit(gappy, SMALL, test_start="2021-02-05", progress=False).facts["test"].endswith(" 96 origins")
    monkeypatch.setattr(leak_audit, "ROWS_BEFORE_TEST", 400)
    monkeypatch.setattr(audit_setup, "TEST_ORIGINS", 50)
    facts = audit(gappy, SMALL, test_start="2021-02-05", progress=False).facts
    assert "520 of 960 rows" in facts["span"] and "50 origins drawn from 96" in facts["test"]


def test_the_edge_changes_most_at_its_end():
    edge = audit(LOAD, SMALL, "day_ahead", progress=False).edge
    assert_allclose(edge.before.sum(axis=0), LOAD["load"][: edge.origin].iloc[-49:-1])
    assert edge.change[0, -1] > 2 * edge.change[0, 0]


@pytest.mark.parametrize(
    ("errors", "parts"),
    [
        ((100, 90, 30, 500), ["leaks: its RMSE looks 67% lower", "30 becomes 500", "lowers the RMSE by 10%"]),
        ((100, 120, 125, 300), ["little or nothing over causal", "raises the RMSE from 100 to 120"]),
        ((100, 101, 80, 80), ["no gain from the future", "by under 5%"]),
        ((0, 0, 0, 0), ["no gain from the future", "by under 5%"]),
    ],
)
def test_the_verdict_follows_the_numbers(errors, parts):
    sentence = verdict({way: {"rmse": error} for way, error in zip(WAYS, errors, strict=True)}, "vmd")
    assert all(part in sentence for part in parts)


@pytest.mark.parametrize(
    ("frame", "arguments", "message"),
    [
        (LOAD, {"decomp": "none"}, "no modes"),
        (LOAD, {"split": [0.8, 0.2, 0]}, "no test span"),
        (LOAD, {"protocol": "paper"}, "no audit argument"),
        (LOAD[:100], {}, "Too few rows"),
    ],
)
def test_bad_input(frame, arguments, message):
    with pytest.raises(LfnetError, match=message):
        audit(frame, **arguments)


def test_of_several_series_one_must_be_picked():
    with pytest.raises(LfnetError, match=r"2 series.*data\.series=north"):
        one_series(pd.concat([LOAD.assign(series="north"), LOAD.assign(series="south")]))
    assert one_series(LOAD.assign(series="north")).equals(LOAD)


def test_a_network_is_scored_four_ways():
    model = {"name": "lstm", "width": 8, "decoder": 8, "update": 0, "batch_size": 8}
    result = audit(LOAD[:500], SMALL, model=model, trainer={"max_steps": 3}, progress=False)
    assert result.facts["learner"].startswith("lstm")
    for scores in (result.scores, result.noise_scores):
        assert len({scores[way]["rmse"] for way in WAYS}) == 4


def test_look_ahead_costs_no_torch():
    code = "import sys; from lfnet.evaluation import look_ahead; sys.exit('torch' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
