"""A trial refits only the members that its settings touch, and scores to the last bit as if it refitted all."""

import pytest

from lfnet.members.daily import fitted_member
from lfnet.tuning.searching.objective import Objective, forget_data
from tests.tuning.tiny import tiny_job

MEMBERS = ["network", "ridge", "kernel", "quick", "svr", {"name": "lightgbm", "trees": 3}]
ALL = {*MEMBERS[:-1], "lightgbm"}


@pytest.fixture
def fits(monkeypatch):
    names = []
    monkeypatch.setattr(
        "lfnet.tuning.searching.reuse.fitted_member",
        lambda member, *rest: names.append(member.name) or fitted_member(member, *rest),
    )
    yield names
    forget_data()


def objective_of(steps=None, **model):
    model = {"name": "lstm", "batch_size": 8, "members": MEMBERS, "tune_evaluations": 12} | model
    job = tiny_job(model=model, decomp={"name": "vmd", "modes": 2}, trainer=steps or {"max_steps": 2})
    return Objective.of(job, job.read(), "mae")


def test_only_what_the_settings_touch_is_refitted(fits):
    objective, params = objective_of(), {}
    objective(params, None, {})
    for change, touched in [
        ({"model.lr": 0.02, "trainer.max_steps": 3}, {"network"}),
        ({"decomp.modes": 3, "model.head": "plain"}, {"network", "svr"}),
        ({"model.members.2.length": 3.0}, {"kernel"}),
        ({"model.tune_evaluations": 14}, {"kernel"}),
        ({"model.adapt": False}, {"ridge", "kernel", "quick"}),
        ({"task.window": "8d"}, ALL),
    ]:
        params |= change
        fits.clear()
        reused = objective(params, None, {})
        assert set(fits) == touched, change
        if touched != ALL:
            forget_data()
            refitted = objective(params, None, {})
            assert set(fits) == ALL
            assert (reused.value, reused.curve) == (refitted.value, refitted.curve), change


def test_a_kept_network_is_pruned_as_one_that_trains(fits):
    objective = objective_of({"max_epochs": 3, "limit_train_batches": 1}, members=["network"])
    whole = objective({}, None, {})
    fits.clear()
    assert objective({}, None, {2: 0.0}).value == whole.value  # the last epoch is never pruned
    pruned = objective({}, None, {1: 0.0})
    assert (pruned.value, pruned.curve, fits) == (None, whole.curve[:2], [])


def test_another_search_shares_nothing(fits):
    for _ in range(2):
        objective_of(members=["ridge"])({}, None, {})
    assert fits == ["ridge", "ridge"]
