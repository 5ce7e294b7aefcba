import copy
import math
import os
import random
import signal
import subprocess
import sys
import threading
from contextlib import ExitStack

import numpy as np
import optuna
import pytest
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.storages.journal import JournalFileBackend, JournalStorage
from optuna.trial import TrialState

from lfnet.errors import LfnetError, LfnetWarning
from lfnet.optimizers import OPTIMIZERS, minimize
from lfnet.tuning import MetaheuristicSampler, reopen_running
from lfnet.tuning.sampler import metaheuristic as sampler_module
from lfnet.tuning.sampler.records import KEY, read_claim

pytestmark = pytest.mark.filterwarnings("error::lfnet.errors.LfnetWarning")
optuna.logging.set_verbosity(optuna.logging.ERROR)

SPACE = {name: FloatDistribution(-1, 1) for name in ("z", "a", "m")}
BUDGET = 40


def bowl(x):
    return float(((np.array(x) - [0.5, -0.3, 0.2]) ** 2).sum())


def objective(trial):
    return bowl([trial.suggest_float(name, -1, 1) for name in SPACE])


def new_study(method="msfoa", storage=None, direction="minimize", pruner=None, **settings):
    settings = {"population": 6, "seed": 3, "evaluations": BUDGET, "search_space": SPACE, **settings}
    return optuna.create_study(
        storage=storage,
        sampler=MetaheuristicSampler(method, **settings),
        pruner=pruner,
        study_name="test",
        direction=direction,
        load_if_exists=True,
    )


def minimize_points(method="msfoa", f=bowl, evaluations=BUDGET, **options):
    points = []
    minimize(lambda x: points.append(x.tolist()) or f(x), [(-1, 1)] * 3, method, evaluations, 6, 3, **options)
    return points


def points_of(trials):
    return [[trial.params[name] for name in SPACE] for trial in trials]


def assert_one_trial_for_each_point(study, expected):
    """Spare trials aside, the study tried a prefix of the expected points, save for its last batch."""
    claimed = [(read_claim(trial).index, trial) for trial in study.trials]
    by_index = {index: trial for index, trial in claimed if index is not None}
    assert len(by_index) == sum(index is not None for index, _ in claimed) > 6
    assert points_of(by_index.values()) == [expected[index] for index in by_index]
    assert set(range(max(by_index) - 5)) <= set(by_index)


@pytest.fixture
def sqlite(tmp_path):
    return f"sqlite:///{tmp_path}/study.db?timeout=60"


@pytest.mark.parametrize("method", OPTIMIZERS.names())
@pytest.mark.parametrize(("direction", "sign"), [("minimize", 1), ("maximize", -1)])
def test_gives_exactly_the_points_of_minimize(method, direction, sign):
    study = new_study(method, direction=direction)
    study.optimize(lambda trial: sign * objective(trial), n_trials=BUDGET)
    assert points_of(study.trials) == minimize_points(method)


def test_options_reach_the_optimizer():
    study = new_study(opposition=False, share=np.float32(0.5))
    study.optimize(objective, n_trials=BUDGET)
    assert points_of(study.trials) == minimize_points(opposition=False, share=0.5) != minimize_points()


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_failed_pruned_and_nan_trials_count_as_the_worst():
    def troubled(trial):
        value = objective(trial)
        trial.report(-100.0, 0)
        trial.should_prune()
        if trial.number % 7 == 1:
            raise optuna.TrialPruned
        if trial.number % 7 == 3:
            raise RuntimeError
        return math.nan if trial.number % 7 == 5 else value

    study = new_study("pso", pruner=optuna.pruners.HyperbandPruner(max_resource=9))
    study.optimize(troubled, BUDGET, catch=RuntimeError)
    assert len({trial.state for trial in study.trials}) == 3
    numbers = iter(range(BUDGET))
    expected = minimize_points("pso", lambda x: math.inf if next(numbers) % 7 in (1, 3, 5) else bowl(x))
    assert points_of(study.trials) == expected


def test_enqueued_added_and_empty_trials_take_no_point_away():
    study = new_study()
    study.add_trial(optuna.create_trial(params={"z": 0.1}, distributions={"z": SPACE["z"]}, value=-5))
    study.enqueue_trial({"z": 0.5, "a": -0.3})
    study.optimize(objective, n_trials=1)
    study.tell(study.ask(), state=TrialState.FAIL)
    study.optimize(objective, n_trials=BUDGET)
    assert points_of(study.trials[1:2])[0][:2] == [0.5, -0.3]
    assert sorted(points_of(study.trials[3:])) == sorted(minimize_points())


def test_define_by_run_with_every_kind_of_parameter_beats_random_search():
    def mixed(trial):
        return (
            abs(math.log10(trial.suggest_float("rate", 1e-6, 1, log=True)) + 4)
            + abs(trial.suggest_float("dropout", 0, 0.5, step=0.05) - 0.1)
            + abs(trial.suggest_int("width", 8, 128, step=8) - 96) / 32
            + abs(math.log2(trial.suggest_int("batch", 1, 512, log=True)) - 6)
            + (trial.suggest_categorical("loss", ["l1", "l2", None]) is not None)
            + trial.suggest_int("fixed", 0, 0)
        )

    def best(method, seed):
        study = optuna.create_study(sampler=MetaheuristicSampler(method, seed=seed))
        study.optimize(mixed, n_trials=100)
        return study.best_value

    assert sum(best("pso", seed) for seed in range(3)) < sum(best("random", seed) for seed in range(3)) / 2


def test_conditional_parameters_and_moving_ranges_are_optimized():
    def branching(trial):
        branch = trial.suggest_categorical("branch", ["left", "right"])
        x = trial.suggest_float(branch, 0, 1)
        return x + trial.suggest_float("above", x, x + 1)

    study = new_study("pso", search_space=None)
    study.optimize(branching, n_trials=30)
    assert set(read_claim(study.trials[-1]).point) == {"above", "branch", "left", "right"}
    assert all(0 <= t.params["above"] - t.params[t.params["branch"]] <= 1 for t in study.trials)


def test_a_study_longer_than_its_budget_restarts_with_new_points():
    study = new_study("pso", evaluations=12)
    study.optimize(objective, n_trials=40)
    points = points_of(study.trials)
    assert points[:12] == minimize_points("pso", evaluations=12)
    assert not any(point in points[:12] for point in points[12:18])
    assert [read_claim(trial).index for trial in study.trials] == list(range(40))


@pytest.mark.parametrize("search_space", [SPACE, None])
def test_resumes_from_storage_with_the_stored_seed(tmp_path, search_space):
    def journal():
        return JournalStorage(JournalFileBackend(str(tmp_path / "study.log")))

    unbroken = new_study(search_space=search_space)
    unbroken.optimize(objective, n_trials=20)
    new_study(storage=journal(), search_space=search_space).optimize(objective, n_trials=9)
    resumed = new_study(storage=journal(), search_space=search_space, seed=None, population=None)
    resumed.optimize(objective, n_trials=11)
    assert points_of(resumed.trials) == points_of(unbroken.trials)


def test_a_sampler_can_be_copied_and_used_for_another_study():
    study = new_study()
    study.optimize(objective, n_trials=8)
    other = optuna.create_study(sampler=study.sampler, study_name="test", direction="maximize")
    other.optimize(lambda trial: -objective(trial), n_trials=BUDGET)
    study.sampler = copy.deepcopy(study.sampler)
    study.optimize(objective, n_trials=BUDGET - 8)
    assert points_of(study.trials) == points_of(other.trials) == minimize_points()


def test_without_a_seed_studies_differ():
    assert new_study("pso", seed=None).ask(SPACE).params != new_study("pso", seed=None).ask(SPACE).params


@pytest.mark.parametrize("search_space", [SPACE, None])
@pytest.mark.parametrize("method", ["msfoa", "hho"])
def test_asking_only_when_ready_gives_the_serial_trials(method, search_space):
    serial, parallel = (new_study(method, search_space=search_space) for _ in range(2))
    for study in (serial, parallel):
        study.enqueue_trial({"z": 0.0})
    serial.optimize(objective, n_trials=50)
    running, busiest, order = [], 0, random.Random(0)
    while running or len(parallel.trials) < 50:
        while len(running) < 4 and len(parallel.trials) < 50 and parallel.sampler.ready(parallel):
            running.append(parallel.ask(SPACE))
        busiest = max(busiest, len(running))
        trial = running.pop(order.randrange(len(running)))
        parallel.tell(trial, objective(trial))
    assert busiest == 4
    assert points_of(parallel.trials) == points_of(serial.trials)


def test_asking_past_the_batch_gives_spares_and_names_the_trial_that_holds_it_up():
    study = new_study()
    stuck = study.ask(SPACE)
    with pytest.warns(LfnetWarning, match="waits for trial 0"):
        study.optimize(objective, n_trials=25)
    assert not study.sampler.ready(study)
    study.tell(stuck, objective(stuck))
    study.optimize(objective, n_trials=BUDGET - 6)
    points = points_of(study.trials)
    assert points[:6] + points[26:] == minimize_points()
    assert len({tuple(point) for point in points[:26]}) == 26


@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
def test_optunas_retry_of_a_failed_trial_does_not_count_twice():
    study = new_study("pso")
    failed = study.tell(study.ask(SPACE), state=TrialState.FAIL)
    optuna.storages.RetryHeartbeatStaleTrialCallback()(study, failed)
    study.optimize(objective, n_trials=BUDGET)
    first, retry, *rest = points_of(study.trials)
    assert retry == first
    values = iter([math.inf])
    assert [first, *rest] == minimize_points("pso", lambda x: next(values, bowl(x)))


@pytest.mark.filterwarnings("ignore:.*drawn at random")
def test_threads_share_one_search():
    study = new_study("pso", evaluations=60)
    study.optimize(objective, n_trials=60, n_jobs=3)
    indices = [read_claim(trial).index for trial in study.trials]
    study.optimize(objective, n_trials=indices.count(None))
    assert_one_trial_for_each_point(study, minimize_points("pso", evaluations=60))


@pytest.mark.filterwarnings("ignore:.*drawn at random")
def test_workers_that_claim_at_the_same_instant_never_share_a_point(monkeypatch):
    storage, together = optuna.storages.InMemoryStorage(), threading.Barrier(3)
    studies = [new_study("pso", storage) for _ in range(3)]
    write_claim, wanted = sampler_module.write_claim, {}

    def write_together(study, trial, claim):
        is_first_attempt = trial.number not in wanted
        wanted.setdefault(trial.number, claim.index)
        if is_first_attempt:
            together.wait()
        write_claim(study, trial, claim)

    monkeypatch.setattr(sampler_module, "write_claim", write_together)
    workers = [threading.Thread(target=study.optimize, args=(objective, 13)) for study in studies]
    for worker in workers:
        worker.start()
    for worker in workers:
        worker.join()
    assert [wanted[number] for number in range(3)] == [0, 0, 0]
    studies[0].optimize(objective, [read_claim(trial).index for trial in studies[0].trials].count(None))
    assert_one_trial_for_each_point(studies[0], minimize_points("pso"))


def start_process(code, storage):
    """Runs `code` in a new Python, with this file's names and `study`."""
    names = f"import runpy; globals().update(runpy.run_path({__file__!r}))"
    script = f"{names}; study = new_study(storage={storage!r}); {code}"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    return subprocess.Popen([sys.executable, "-c", script], **pipes)


@pytest.mark.slow
def test_processes_share_one_search(sqlite):
    study = new_study(storage=sqlite)
    code = "print(flush=True); sys.stdin.read(); study.optimize(objective, n_trials=20)"
    with ExitStack() as stack:
        workers = [stack.enter_context(start_process(code, sqlite)) for _ in range(2)]
        for worker in workers:
            worker.stdout.readline()
        for worker in workers:
            worker.stdin.close()
    assert [worker.returncode for worker in workers] == [0, 0]
    study.optimize(objective, n_trials=[read_claim(trial).index for trial in study.trials].count(None))
    assert_one_trial_for_each_point(study, minimize_points())


def die_with_four_trials_open(study):
    study.optimize(objective, n_trials=7)
    study.ask(SPACE)
    study.ask().suggest_float("z", -1, 1)
    study.ask()
    study._storage.create_new_trial(study._study_id)  # as if killed inside ask()
    os.kill(os.getpid(), signal.SIGKILL)


def test_after_sigkill_interrupted_trials_run_again_in_their_place(sqlite):
    with start_process("die_with_four_trials_open(study)", sqlite) as driver:
        assert driver.wait() == -signal.SIGKILL
    study = new_study(storage=sqlite)
    interrupted = reopen_running(study)
    assert [trial.number for trial in interrupted] == [7, 8, 9, 10]
    for trial in reversed(interrupted):
        study.tell(trial, objective(trial))
    study.optimize(objective, n_trials=BUDGET - 11)
    assert points_of(study.trials) == minimize_points()


@pytest.mark.parametrize(
    "change",
    [{"method": "pso"}, {"seed": 4}, {"population": 7}, {"gp": 0.1}, {"search_space": {"z": SPACE["z"]}}],
)
def test_resuming_with_other_settings_is_refused(change):
    storage = optuna.storages.InMemoryStorage()
    new_study(storage=storage).optimize(objective, n_trials=1)
    with pytest.raises(LfnetError, match="The study began with"):
        new_study(storage=storage, **change).ask()


def test_resuming_with_a_larger_budget_keeps_the_search():
    storage = optuna.storages.InMemoryStorage()
    new_study(storage=storage).optimize(objective, n_trials=10)
    study = new_study(storage=storage, evaluations=500)
    with pytest.warns(LfnetWarning, match="keeps the budget"):
        study.optimize(objective, n_trials=BUDGET - 10)
    assert points_of(study.trials) == minimize_points()


def test_a_study_that_replays_differently_is_reported(monkeypatch):
    storage = optuna.storages.InMemoryStorage()
    new_study(storage=storage).optimize(objective, n_trials=7)
    monkeypatch.setattr(OPTIMIZERS.get("msfoa"), "_first_points", lambda self: np.zeros((6, 3)))
    with pytest.warns(LfnetWarning, match="does not give trial 0's batch"):
        new_study(storage=storage).ask()


def test_format_1_is_stored_and_a_newer_one_refused():
    study = new_study()
    trial = study.ask(SPACE)
    assert study.trials[0].system_attrs[KEY] == {"format": 1, "trial": 0, "index": 0, "point": trial.params}
    study._storage.set_trial_system_attr(trial._trial_id, KEY, {"format": 2, "novel": True})
    with pytest.raises(LfnetError, match=r"format 2.*Upgrade lfnet"):
        study.ask()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"method": "ssa"}, "sparrow"),
        ({"population": 2}, "at least 5"),
        ({"evaluations": 0}, "evaluations"),
        ({"shaer": 0.1}, "Did you mean 'share'"),
        ({"search_space": {"x": (0, 1)}}, "FloatDistribution"),
        ({"search_space": [IntDistribution(0, 1)]}, "must map names"),
    ],
)
def test_bad_settings_fail_before_any_trial(settings, message):
    with pytest.raises(LfnetError, match=message):
        MetaheuristicSampler(**{"method": "msfoa", **settings})


def test_a_space_with_nothing_to_choose_never_waits():
    space = {"only": CategoricalDistribution(["a"])}
    study = new_study(search_space=space)
    assert study.ask(space).params == {"only": "a"}
    assert study.sampler.ready(study)


def test_several_objectives_are_refused():
    study = optuna.create_study(sampler=MetaheuristicSampler("pso"), directions=["minimize"] * 2)
    with pytest.raises(LfnetError, match="one objective"):
        study.ask()


def test_imports_neither_torch_nor_hydra():
    code = "import sys; from lfnet.tuning import MetaheuristicSampler; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"torch", "lightning", "hydra"} & set(modules.split())
