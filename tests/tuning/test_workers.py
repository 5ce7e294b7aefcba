"""Real processes: a local cluster, a cluster started by hand, submitit, and signals to the driver."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager, suppress
from functools import partial

import pandas as pd
import psutil
import pytest
from distributed import Client, Security

from lfnet import LfnetWarning
from lfnet.cli import main
from lfnet.tuning import search
from lfnet.tuning.workers import nannies
from lfnet.tuning.workers import pool as workers
from lfnet.tuning.workers.failures import release_gpu
from tests.tuning.crews import lose_the_gpu, run_out_of_memory
from tests.tuning.tiny import RATES, ROOT, TINY, TRAIN, Diary, KillOnce, scored, tiny_job

PATIENCE = 300  # seconds; only a hang takes so long


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def is_gone(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


@contextmanager
def running(command, **options):
    with subprocess.Popen(command, start_new_session=True, text=True, **options) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def test_gpus_are_named_as_the_environment_names_them(monkeypatch):
    monkeypatch.setattr("torch.cuda.device_count", lambda: 2)
    monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)
    assert workers.visible_gpus({}) == ["0", "1"]
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "5, GPU-3a")
    assert workers.visible_gpus({"accelerator": "auto"}) == ["5", "GPU-3a"]
    assert workers.visible_gpus({"accelerator": "cpu"}) == []


@pytest.mark.slow
def test_a_local_cluster_is_pinned_private_and_outlives_a_deadly_task(monkeypatch):
    monkeypatch.setattr(workers, "visible_gpus", lambda trainer: ["5", "7"])
    monkeypatch.setenv("SLURM_NTASKS", "8")
    environment = dict(os.environ)
    with workers.started(None, None, {}) as pool:
        client = pool.crew.client
        seen = client.run(lambda: (os.environ["CUDA_VISIBLE_DEVICES"], sorted(os.sched_getaffinity(0))))
        assert sorted(seen.values()) == list(zip(["5", "7"], nannies.core_shares(2), strict=True))
        assert list(client.run(lambda: os.environ.get("SLURM_NTASKS")).values()) == [None, None]
        assert dict(os.environ) == environment  # or this process would import torch with a worker's threads
        family = [psutil.Process(), *psutil.Process().children(recursive=True)]
        sockets = [s for one in family if not is_gone(one) for s in one.net_connections()]
        assert {s.laddr.ip for s in sockets if s.status == psutil.CONN_LISTEN} == {"127.0.0.1"}
        with pytest.raises(OSError, match=r"Timed out|certificate|TLS"):
            Client(client.scheduler.address, security=Security.temporary(), timeout=2)

        pool.submit(0, partial(os._exit, 1))
        ticket, error = pool.finished()
        assert (ticket, "worker died" in str(error)) == (0, True)
        pool.submit(1, partial(abs, -2))
        assert pool.finished() == (1, 2)

        pool.submit(2, lose_the_gpu)
        assert "ECC" in str(pool.finished()[1])
        pool.submit(3, release_gpu)
        assert pool.finished() == (3, True)  # in a new process
    assert dict(os.environ) == environment


@pytest.mark.slow
def test_a_worker_killed_in_mid_trial_costs_no_trial(tmp_path, no_best_run):
    job = tiny_job(trainer={"max_steps": 3, "callbacks": [KillOnce(tmp_path / "killed", 0.02)]})
    space = {"model.lr": [0.02], "model.hidden": {"low": 4, "high": 40}}
    result = search(job, "tpe", trials=6, space=space, workers=2, out=tmp_path / "out", quiet=True)
    assert (tmp_path / "killed").exists()
    assert result.trials["state"].tolist() == ["COMPLETE"] * 6


@pytest.mark.slow
@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_a_stopped_driver_leaves_no_worker_and_resumes(stop, tmp_path, no_best_run):
    common = [*TINY, "search=msfoa", "search.trials=16", "model.blend=false"]
    out, table = f"out={tmp_path / 'out'}", tmp_path / "out" / "trials.csv"
    with running([*TRAIN, "-m", *common, out, "search.workers=2"], stderr=subprocess.PIPE) as driver:
        until(lambda: driver.poll() is not None or (table.exists() and len(pd.read_csv(table)) >= 3))
        children = psutil.Process(driver.pid).children(recursive=True)
        (os.kill if stop == signal.SIGKILL else os.killpg)(driver.pid, stop)  # Ctrl-C reaches the group
        errors = driver.communicate(timeout=PATIENCE)[1]
        until(lambda: all(map(is_gone, children)))
    assert len(children) >= 2
    if stop == signal.SIGINT:
        assert driver.returncode == 130
        (line,) = errors.strip().splitlines()
        assert line.endswith("To resume, run the same command.")
    before = pd.read_csv(table).set_index("number")
    assert len(before) < 16

    assert main(["train", *common, out]) == 0
    assert main(["train", *common, f"out={tmp_path / 'unbroken'}"]) == 0
    assert pd.read_csv(table)["seconds"][before.index].equals(before["seconds"])
    pd.testing.assert_frame_equal(scored(tmp_path / "out"), scored(tmp_path / "unbroken"), rtol=1e-4)


LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@contextmanager
def scheduler_in(folder):
    """Yields its address, and a function that starts a process beside it."""
    file = folder / "scheduler.json"
    options = {"cwd": folder, "env": os.environ | {"PYTHONPATH": str(ROOT), "OMP_NUM_THREADS": "1"}}
    with ExitStack() as stack:

        def start(*arguments):
            return stack.enter_context(running([sys.executable, "-m", *arguments], **options))

        start("distributed.cli.dask_scheduler", *LOOPBACK, "--port", "0", "--scheduler-file", file)
        until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        yield json.loads(file.read_text())["address"], start


@pytest.mark.slow
def test_one_of_four_remote_workers_is_always_out_of_memory(tmp_path, no_best_run):
    trials = partial(search, tiny_job(), "ga", trials=8, population=8, space=RATES, quiet=True)
    with scheduler_in(tmp_path) as (address, start), Client(address) as client:
        command = psutil.Process(start("lfnet", "worker", address, "--workers", "4").pid)
        client.wait_for_workers(4, timeout=PATIENCE)
        family, pids = [command, *command.children(recursive=True)], client.run(os.getpid)
        sockets = [s for one in family for s in one.net_connections() if s.status == psutil.CONN_LISTEN]
        assert {s.laddr.ip for s in sockets} == {"127.0.0.1"}

        workers = client.scheduler_info()["workers"]
        client.run(run_out_of_memory, workers=[min(workers, key=lambda one: workers[one]["name"])])
        with pytest.warns(LfnetWarning, match="gets no more work") as notes:
            trials(scheduler=address, out=tmp_path / "out")
        assert len(notes) == 1
        trials(out=tmp_path / "alone")
        pd.testing.assert_frame_equal(scored(tmp_path / "out"), scored(tmp_path / "alone"), check_exact=True)
        grid = ["seed=1,2", f"search.scheduler={address}", f"out={tmp_path / 'grid'}"]
        assert main(["train", "-m", *TINY, *grid]) == 0
        assert client.run(os.getpid) == pids  # they are not this search's to end

        command.send_signal(signal.SIGINT)
        until(lambda: all(map(is_gone, family)))


@pytest.mark.slow
def test_a_cluster_started_by_hand_runs_a_search_and_a_grid(tmp_path):
    with scheduler_in(tmp_path) as (address, start):
        worker = ["distributed.cli.dask_worker", address, *LOOPBACK, "--nthreads=1", "--no-nanny"]
        pids = {str(start(*worker).pid) for _ in range(2)}
        with Client(address) as client:
            client.wait_for_workers(2, timeout=PATIENCE)

        diary = Diary(tmp_path / "diary")
        job = tiny_job(trainer={"max_steps": 3, "callbacks": [diary]})
        result = search(job, "ga", trials=6, scheduler=address, out=tmp_path / "search", quiet=True)
        assert result.trials["state"].tolist() == ["COMPLETE"] * 6
        assert {line[1] for line in diary.lines()} == pids | {str(os.getpid())}  # the best run is made here

        grid = ["model.hidden=4,0,8", f"search.scheduler={address}", f"out={tmp_path / 'grid'}"]
        assert main(["train", "-m", *TINY, *grid]) == 1
    assert pd.read_csv(tmp_path / "grid" / "grid.csv")["state"].tolist() == ["finished", "failed", "finished"]


@pytest.mark.slow
def test_submitit_runs_each_point_as_a_job(tmp_path):
    grid = ["search=none,pso", "search.trials=2", "hydra/launcher=submitit_local", f"out={tmp_path}"]
    assert main(["train", "-m", *TINY, *grid]) == 0
    assert pd.read_csv(tmp_path / "grid.csv")["mae"].count() == 2
    assert len(scored(tmp_path / "search=pso")) == 2
    assert len(list(tmp_path.glob(".submitit/*/*_log.out"))) == 2
