import json

import numpy as np
import pandas as pd
import pytest

from lfnet import LfnetError
from lfnet.cli import main
from lfnet.ensemble.lineup import Lineup
from lfnet.evaluation import backtest
from lfnet.optimizers import OPTIMIZERS
from lfnet.report.terminal import tuning_sentences
from tests.toy import quick, weeks


def by_the_wind():
    """All hangs on a column that the untuned kernel takes lightly."""
    frame, rng = weeks(400, "6h"), np.random.default_rng(0)
    frame["wind_speed"] = rng.uniform(0, 10, 400).repeat(4)
    swing = (frame["wind_speed"] - 5) * np.where(frame.index.hour < 12, 15, -15)
    return frame.assign(load=1000 + swing + rng.normal(0, 5, len(frame)))


def fitted(frame, **model):
    return quick({"name": "kernel", **model}).fit(frame, split=(0.7, 0.1, 0.2))


@pytest.mark.parametrize("adapt", [True, False])
def test_tuning_finds_the_input_that_matters_and_the_gain_lasts(adapt):
    frame = by_the_wind()
    tuned, untuned = (fitted(frame, tune=name, adapt=adapt) for name in ("cmaes", "none"))
    kernel = tuned.fitted.members["kernel"]
    assert kernel.factors_["weather"] > 2 and kernel.tuning_["validation_gain"] > 0.1
    assert untuned.fitted.members["kernel"].tuning_ is None
    after, before = (backtest(one, frame).scores()["forecast"]["mae"] for one in (tuned, untuned))
    assert after < 0.92 * before


def test_it_chooses_on_the_training_span_alone():
    frame = weeks(100, "6h")
    other = frame.assign(load=frame["load"] * np.where(frame.index >= "2021-03-12", 1.2, 1))
    one, two = (fitted(data).fitted.members["kernel"] for data in (frame, other))
    assert one.factors_ == two.factors_ and one.tuning_["training_gain"] == two.tuning_["training_gain"]
    assert one.tuning_["validation_gain"] != two.tuning_["validation_gain"]


@pytest.mark.parametrize("name", OPTIMIZERS.names())
@pytest.mark.parametrize("evaluations", [1, 40])
def test_any_optimizer_can_be_named_and_none_does_harm_on_the_training_span(name, evaluations):
    tuning = fitted(weeks(49, "6h"), tune=name, tune_evaluations=evaluations).fitted.members["kernel"].tuning_
    assert tuning["optimizer"] == name and tuning["training_gain"] >= 0


def test_an_unknown_optimizer_is_refused_before_any_training():
    with pytest.raises(LfnetError, match="Did you mean 'sparrow'"):
        Lineup.of({"tune": "sparow"})


def test_a_run_says_what_it_gained(tmp_path, capsys):
    by_the_wind().to_csv(tmp_path / "load.csv")
    run = ["model=kernel", "decomp=none", "model.tune=nrbo", f"data.path={tmp_path}/load.csv"]
    assert main(["train", *run, f"out={tmp_path}/run"]) == 0
    found = json.loads((tmp_path / "run/metrics.json").read_text())["tuning"]["kernel"]
    sentence = (
        f"The kernel was tuned by nrbo in 200 evaluations: its error fell by {found['training_gain']:.1%} on "
        f"the training span, and fell by {found['validation_gain']:.1%} on validation."
    )
    assert sentence in capsys.readouterr().out and sentence in (tmp_path / "run/report.html").read_text()


@pytest.mark.parametrize(
    ("gains", "words"), [((0.02, -0.013), "and rose by 1.3% on validation"), ((0.0, 0.0), "nothing better")]
)
def test_it_says_so_when_tuning_did_not_help(gains, words):
    found = pd.Series(gains, ["training_gain", "validation_gain"]).to_dict()
    tuning = {"kernel": found | {"optimizer": "pso", "evaluations": 9}}
    assert words in tuning_sentences({"tuning": tuning, "members": {}})[0]
