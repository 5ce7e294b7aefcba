"""Who gets a task after a device has failed, and which GPU a worker gets."""

from contextlib import nullcontext
from functools import partial

import pytest
import torch

from lfnet import LfnetError, LfnetWarning
from lfnet.cli import main
from lfnet.errors import DeviceError
from lfnet.tuning.workers import cluster, dispatch, nannies, pool
from lfnet.tuning.workers.dispatch import Dispatcher, Ended
from lfnet.tuning.workers.failures import result_of
from tests.tuning.crews import FULL, FakeCrew, full

pytestmark = pytest.mark.filterwarnings("error::lfnet.LfnetWarning")  # a worker that is retired unasked


def results(crew, count, **options):
    workers = Dispatcher(crew, options.pop("size", len(crew.names)), **options)
    for ticket in range(count):
        workers.submit(ticket, partial(abs, ticket))
    return [result for _, result in sorted(workers.finished() for _ in range(count))]


def test_a_worker_that_keeps_failing_is_retired_with_one_note():
    crew = FakeCrew("abcd", full("b"))
    workers = Dispatcher(crew, 4)
    with pytest.warns(LfnetWarning, match="Worker b gets no more work.*out of memory") as notes:
        for first in range(0, 40, 4):
            for ticket in range(first, first + 4):
                workers.submit(ticket, partial(abs, ticket))
            assert all(ticket == result for ticket, result in (workers.finished() for _ in range(4)))
    assert len(notes) == 1
    assert "b" not in crew.started[-20:]


def test_tasks_that_are_too_big_for_all_retire_nobody():
    crew = FakeCrew("abc", lambda worker, task: Ended(worker, FULL) if task() < 8 else None)
    assert results(crew, 12) == [FULL] * 8 + [8, 9, 10, 11]
    assert len(crew.started) == 3 * 8 + 4


def test_a_small_gpu_keeps_the_tasks_that_fit_it():
    crew = FakeCrew("ab", lambda worker, task: Ended(worker, FULL) if worker == "a" and task() % 3 else None)
    assert results(crew, 30) == list(range(30))


def test_a_deadly_task_kills_only_four_of_many_and_deadly_workers_cost_no_task():
    crew = FakeCrew("abcdefgh", lambda worker, task: Ended(worker, FULL, killed=True))
    assert results(crew, 1) == [FULL]
    assert len(crew.started) == 4

    crew = FakeCrew("abcdef", lambda worker, task: Ended(worker, FULL, killed=True) if worker < "f" else None)
    workers = Dispatcher(crew, 6)
    for ticket in range(6):
        workers.submit(ticket, partial(abs, ticket))
    with pytest.warns(LfnetWarning):
        assert sorted(workers.finished()[1] for _ in range(6)) == list(range(6))


def test_a_worker_that_is_alone_gets_a_second_try():
    failures = [Ended("a", FULL, killed=True)]
    assert results(FakeCrew("a", lambda *_: failures and failures.pop()), 2) == [0, 1]


def test_a_tasks_own_failure_is_not_tried_again():
    crew = FakeCrew("ab", lambda worker, task: Ended(worker, LfnetError("NaN")))
    assert str(results(crew, 1)[0]) == "NaN"
    assert len(crew.started) == 1


def test_a_limit_leaves_workers_free():
    crew = FakeCrew("abcd")
    assert results(crew, 9, size=2, limited=True) == list(range(9))
    assert crew.most_at_once == 2


def test_without_workers_there_is_one_error(monkeypatch):
    crew = FakeCrew("ab", lambda worker, task: Ended(worker, FULL, killed=True, for_good=True))
    with (
        pytest.warns(LfnetWarning, match="must be restarted"),
        pytest.raises(LfnetError, match="No worker is"),
    ):
        results(crew, 3)

    monkeypatch.setattr(dispatch, "RETURN_SECONDS", 0)
    crew = FakeCrew("ab", lambda worker, task: crew.names.remove(worker) or Ended(worker, FULL, killed=True))
    with pytest.raises(LfnetError, match="No worker is left"):
        results(crew, 3)


@pytest.mark.parametrize(
    ("error", "is_the_devices"),
    [
        (torch.OutOfMemoryError("CUDA out of memory."), True),
        (RuntimeError("CUDA error: uncorrectable ECC error encountered"), True),
        (MemoryError(), True),
        (RuntimeError("CUDA error: device-side assert triggered"), False),
    ],
)
def test_whose_failure_it_is(error, is_the_devices):
    def task():
        raise error

    result = result_of(task)
    assert isinstance(result, LfnetError)
    assert isinstance(result, DeviceError) == is_the_devices
    assert result.__traceback__ is None


@pytest.fixture
def pins(monkeypatch):
    """Of three GPUs, those that each worker would see; None for all."""

    def seen(count, trainer, scheduler=None):
        with pool.started(count, scheduler, trainer) as workers:
            if isinstance(workers, pool.ThisProcess):
                return "this process"
            return [options["env"].get("CUDA_VISIBLE_DEVICES") for options in workers.values()]

    monkeypatch.setattr(torch.cuda, "device_count", lambda: 3)
    monkeypatch.setattr(torch.cuda, "_lazy_init", lambda: pytest.fail("CUDA was started"))
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "4,5,7")
    monkeypatch.setattr(cluster, "local", lambda count, gpus: nullcontext(nannies.pinned(count, gpus)))
    return seen


def test_workers_get_the_gpus_in_turn(pins):
    assert pins(None, {}) == ["4", "5", "7"]
    assert pins(7, {"accelerator": "gpu"}) == ["4", "5", "7", "4", "5", "7", "4"]
    assert pins(2, {"accelerator": "cpu"}) == [None, None]


def test_a_gpu_that_is_named_is_one_device_and_keeps_its_number(pins):
    assert pins(None, {"devices": [2]}) == pins(None, {"devices": [0, 2]}) == "this process"
    assert pins(2, {"devices": [2]}) == [None, None]
    with pytest.raises(LfnetError, match="one device"):
        pins(2, {"devices": [0, 2]})
    with pytest.raises(LfnetError, match=r"cuda:3, and the trainer has 3 GPUs"):
        pins(2, {"devices": [3]})
    with pytest.raises(LfnetError, match="CUDA_VISIBLE_DEVICES=2 lfnet worker"):
        pins(None, {"devices": [2]}, "tcp://127.0.0.1:1")


def test_lfnet_worker_starts_one_worker_a_gpu(pins, monkeypatch, capsys):
    served = []
    monkeypatch.setattr("lfnet.tuning.workers.serving.serve", lambda *given: served.append(given[1:3]))
    assert main(["worker", "tcp://127.0.0.1:1"]) == main(["worker", "tcp://127.0.0.1:1", "--workers=6"]) == 0
    assert served == [(3, ["4", "5", "7"]), (6, ["4", "5", "7"])]
    assert main(["worker", "head"]) == main(["worker", "tcp://127.0.0.1:1", "--workers=0"]) == 1
    assert "head is no address" in capsys.readouterr().err
