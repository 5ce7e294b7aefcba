"""`model.members`, and what the tables, the report and metrics.json make of it."""

import json
import re

import numpy as np
import pandas as pd
import pytest

from lfnet import Forecaster, LfnetError, LfnetWarning
from lfnet.cli import main
from lfnet.ensemble.lineup import Lineup
from lfnet.evaluation import audit, backtest
from lfnet.evaluation.metrics import verdict
from tests.toy import TEST_START, known_at, quick, weeks
from tests.tuning.tiny import TINY

NAIVE = ["seasonal_naive", "persistence"]


def trained(tmp_path, capsys, *changes):
    assert main(["train", *TINY, *changes, f"out={tmp_path}"]) == 0
    metrics = json.loads((tmp_path / "metrics.json").read_text())
    return metrics, capsys.readouterr().out, (tmp_path / "report.html").read_text()


def test_any_members_are_blended_and_shown(tmp_path, capsys):
    names = ["network", "ridge", "kernel", "lightgbm", "svr", "persistence"]
    members = "model.members=[ridge,kernel,network,{name:lightgbm,trees:20},svr,persistence]"
    metrics, printed, page = trained(tmp_path, capsys, members)
    assert list(metrics["weights"]) == names
    assert list(metrics["scores"]) == ["forecast", *names, "seasonal_naive"]
    assert sum(metrics["weights"].values()) == pytest.approx(1)
    assert all(re.search(rf"^{name} ", printed, re.M) and f">{name}" in page for name in names)
    forecaster = Forecaster.load(tmp_path)
    assert forecaster.fitted.members["lightgbm"].trees == 20
    served = forecaster.predict(tmp_path / "example_input.csv")["forecast"]
    np.testing.assert_allclose(served, pd.read_csv(tmp_path / "forecasts.csv")["forecast"][-24:], rtol=1e-6)


def test_the_forecast_is_the_weighted_sum_and_the_ridge_is_scored_unblended():
    forecaster = quick({"members": ["kernel", "seasonal_naive"]}).fit(weeks(), test_start=TEST_START)
    result = backtest(forecaster, weeks())
    forecasts, weights = result.forecasts, {name: w[:, None] for name, w in result.weights.items()}
    assert list(weights) == ["kernel", "seasonal_naive"] and "ridge" in forecasts
    np.testing.assert_allclose(forecasts["forecast"], sum(w * forecasts[name] for name, w in weights.items()))


def test_lightgbm_alone_keeps_its_keys_but_no_table_calls_it_network(tmp_path, capsys):
    metrics, printed, page = trained(tmp_path, capsys, "model=lightgbm", "model.trees=20")
    assert list(metrics["scores"]) == ["forecast", "network", "ridge", *NAIVE]
    assert list(metrics["validation"]) == ["forecast", "network", "ridge"]
    assert (metrics["weights"], metrics["network_weight"]) == ({"network": 1, "ridge": 0}, 1)
    assert "100% lightgbm" in printed and "lightgbm alone" in page
    assert "network" not in printed.replace(str(tmp_path), "") and "network" not in page


@pytest.mark.filterwarnings("ignore::lfnet.LfnetWarning")
@pytest.mark.parametrize("hour", ["0h", "10h"])
def test_the_order_of_the_members_changes_nothing(hour):
    frame, names = (
        known_at(weeks(), TEST_START + pd.Timedelta(hour)),
        ["persistence", "ridge", "seasonal_naive"],
    )
    one, other = (quick({"members": order}).fit(frame).predict(frame) for order in (names, names[::-1]))
    pd.testing.assert_frame_equal(one, other, rtol=1e-3)


def test_a_search_tunes_a_member_of_the_blend(tmp_path):
    search = ["search=random", "search.trials=3", "search.space={model.members.1.length:[1,30]}"]
    assert main(["train", *TINY, "model.members=[ridge,kernel]", *search, f"out={tmp_path}"]) == 0
    trials = pd.read_csv(tmp_path / "trials.csv")
    best = trials.loc[trials["value"].idxmin(), "model.members.1.length"]
    assert Forecaster.load(tmp_path).fitted.members["kernel"].length == best


def test_an_audit_refuses_a_model_that_reads_no_modes():
    with pytest.raises(LfnetError, match="reads no modes"):
        audit(weeks(21), model="ridge", progress=False)


def test_a_member_that_cannot_serve_the_task_is_left_out_with_a_note():
    with pytest.warns(LfnetWarning, match="leaves out kernel"):
        fitted = quick({"members": ["ridge", "kernel"]}, task="one_step").fit(weeks(21)).fitted
    assert fitted.weights == {"ridge": 1}
    with pytest.raises(LfnetError, match="kernel cannot forecast this task"):
        quick("kernel", task="one_step").fit(weeks(21))


@pytest.mark.filterwarnings("ignore::lfnet.LfnetWarning")
def test_under_a_day_only_a_member_that_can_forecasts_from_another_time_of_day():
    frame, task = known_at(weeks(), TEST_START + pd.Timedelta("14h")), {"name": "day_ahead", "horizon": "12h"}
    served = quick({"members": ["ridge", "persistence"]}, task=task).fit(frame).predict(frame)
    assert (served["forecast"] == frame["load"].dropna().iloc[-1]).all()
    for model in ("ridge", {"members": ["ridge", "kernel"]}):
        with pytest.raises(LfnetError, match="No member of this model forecasts from that time"):
            quick(model, task=task).fit(frame).predict(frame)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ({"members": ["ridg"]}, "no member 'ridg'. Did you mean 'ridge'"),
        ({"members": []}, "one or more members"),
        ({"members": "ridge"}, "is a list"),
        ({"members": [3]}, "takes names"),
        ({"members": ["ridge", "ridge"]}, "ridge twice"),
        ({"members": ["tcn", "ridge"]}, "tcn is a network. Set model=tcn"),
        ({"members": [{"name": "network", "hidden": 3}]}, "the model's own"),
        ({"members": [{"name": "kernel", "lenght": 3}]}, "Did you mean 'length'"),
        ({"members": [{"name": "kernel", "length": 0}]}, "length must be a number"),
        ({"name": "ridge", "hinges": 3}, "hinges must be a list"),
        ({"name": "svr", "members": ["network", "svr"]}, "model=svr is no network"),
        ({"name": "bp", "members": ["ridge"]}, "model=bp would not be used"),
        ({"name": "svr", "ensemble": ["lstm"]}, "model.ensemble"),
    ],
)
def test_a_bad_lineup_names_its_cause(model, message):
    with pytest.raises(LfnetError, match=message):
        Lineup.of(model)


@pytest.mark.parametrize(
    ("errors", "weights", "expected"),
    [
        ({"seasonal_naive": 8}, [0.4, 0.3, 0.3], "A baseline wins: seasonal naive has a 20.0% lower"),
        ({"kernel": 9}, [0.4, 0.3, 0.3], "A member wins: kernel has a 10.0% lower"),
        ({"network": 9}, [0.4, 0.3, 0.3], "A member wins: network has a 10.0% lower"),
        ({"kernel": 12.5}, [0.4, 0.3, 0.3], "20.0% below that of the best baseline or member, kernel"),
        ({"network": 10, "ridge": 12.5}, [1, 0, 0], "20.0% below that of the best baseline or member, ridge"),
    ],
)
def test_the_verdict_counts_every_rival(errors, weights, expected):
    members = ["network", "ridge", "kernel"]
    errors = dict.fromkeys([*members, *NAIVE], 20) | {"forecast": 10} | errors
    metrics = {
        "scores": {name: {"mae": mae} for name, mae in errors.items()},
        "weights": dict(zip(members, weights, strict=True)),
        "members": {name: name for name in members},
    }
    assert expected in verdict(metrics)
