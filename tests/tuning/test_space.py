import optuna
import pytest

from lfnet.errors import LfnetError
from lfnet.job import Job
from lfnet.presets import CONF, preset, preset_names
from lfnet.tuning.searching.objective import Objective, for_mode
from lfnet.tuning.searching.options import SearchOptions
from lfnet.tuning.searching.preflight import preflight
from lfnet.tuning.searching.space import Space, changed, default_space, without
from tests.tuning.tiny import tiny_job

CONFIG = Job().config()


@pytest.mark.parametrize("group", ["model", "decomp"])
def test_every_presets_space_can_be_built_at_its_ends(group):
    options = SearchOptions("random", 1, "mae", None, {}, False, False, None, 1, None)
    source = tiny_job().read()
    for name in preset_names(group):
        assert "space" not in preset(group, name)
        if group == "decomp" and "space" not in (CONF / group / f"{name}.yaml").read_text():
            continue
        if name in ("persistence", "seasonal_naive"):  # which have nothing to tune
            continue
        job = tiny_job(**{group: name})
        space = Space.parse(default_space(job.model, job.decomp, per_mode=False), job.config())
        assert any(key.startswith(group) for key in space.spans)
        if name not in ("lightgbm", "svr"):  # which need extras
            assert preflight(Objective.of(job, source, "mae"), space, options)[1] == [None]


def test_a_setting_that_is_given_is_not_tuned():
    space = default_space({"name": "lstm", "lr": 0.01}, "vmd", per_mode=False)
    assert {"model.hidden", "decomp.modes"} <= set(space)
    assert "model.lr" not in space
    assert list(without({"model.hidden.0": 1, "model.hidden_size": 2}, ["model.hidden"])) == [
        "model.hidden_size"
    ]


def test_items_of_lists_and_lists_as_choices():
    job = Job(model={"hidden": [64, 32]})
    space = Space.parse({"model.hidden.1": {"low": 8, "high": 8}, "model.dense": [[4, 2]]}, job.config())
    params = space.suggest(optuna.create_study().ask())
    model = changed(job.config(), params)["model"]
    assert (model["hidden"], model["dense"]) == ([64, 8], [4, 2])
    assert job.model["hidden"] == [64, 32]
    assert for_mode(job, {"model.hidden.0": 5}, 2) == {"model.per_mode.2.hidden": [5, 32]}


@pytest.mark.parametrize(
    ("spans", "message"),
    [
        ({}, "nothing to tune"),
        ({"model.hiden": [8]}, "Did you mean 'model.hidden'"),
        ({"task.horizon": [1, 2]}, "no tunable setting"),
        ({"seed": [1, 2]}, "no tunable setting"),
        ({"model.hidden.1": [8]}, "longer list"),
        ({"model.lr": 0.1}, "list of choices"),
        ({"model.lr": []}, "list of choices"),
        ({"model.lr": {"lo": 1, "high": 2}}, "Did you mean 'low'"),
        ({"model.lr": {"low": 2, "high": 1}}, "high end"),
        ({"model.lr": {"low": 0, "high": 1, "log": True}}, "above 0"),
    ],
)
def test_a_bad_space_says_what_is_valid(spans, message):
    with pytest.raises(LfnetError, match=message):
        Space.parse(spans, CONFIG)
