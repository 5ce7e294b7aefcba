"""There is no GPU here, so torch's answers about one are made up."""

import os
import subprocess
import sys

import pytest
import torch
from lightning import Callback, Trainer
from lightning.fabric.utilities.rank_zero import rank_zero_only
from lightning.pytorch.loggers import CSVLogger
from lightning.pytorch.plugins.environments import SLURMEnvironment
from lightning.pytorch.strategies import SingleDeviceStrategy

from lfnet import LfnetError, LfnetWarning
from lfnet.cli import main
from lfnet.devices import Devices, choose_devices, device_failure, gpu_fault, on_device
from lfnet.errors import DeviceError
from lfnet.training import ForecastModule, IMFDataModule
from lfnet.training.settings import placed
from tests.toy import quick, stored, weeks

ALONE = {"name": "lstm", "blend": False}
SLURM = {"SLURM_JOB_ID": "7", "SLURM_JOB_NAME": "nightly", "SLURM_NODEID": "0", "SLURM_NODELIST": "localhost"}


@pytest.fixture
def gpus(monkeypatch):
    """Three that are counted. Those in the returned dictionary fail as it says."""
    faults, ones = {}, torch.ones

    def probed(*size, device=None, **options):
        if str(device) in faults:
            raise faults[str(device)]
        return ones(*size, device=None if str(device).startswith("cuda") else device, **options)

    monkeypatch.setattr(torch.cuda, "device_count", lambda: 3)
    monkeypatch.setattr(torch.cuda, "get_device_name", lambda gpu: "Card")
    monkeypatch.setattr(torch, "ones", probed)
    monkeypatch.setattr("lfnet.devices._faults_seen_apart", lambda gpus: dict.fromkeys(map(str, gpus)))
    return faults


@pytest.mark.parametrize(
    ("trainer", "named"),
    [
        ({}, "cuda:0 (Card)"),
        ({"devices": [2]}, "cuda:2 (Card)"),
        ({"devices": "2,"}, "cuda:2 (Card)"),
        ({"accelerator": "gpu", "devices": "2"}, "cuda:0 (Card), cuda:1 (Card)"),
        ({"devices": -1}, "cuda:0 (Card), cuda:1 (Card), cuda:2 (Card)"),
        ({"accelerator": "cpu", "devices": "auto"}, "cpu"),
        ({"accelerator": "cpu", "devices": 2}, "cpu, 2 processes"),
        (on_device({"devices": 2}, "cuda:1"), "cuda:1 (Card)"),
    ],
)
def test_the_devices_are_those_asked_for(trainer, named, gpus):
    assert choose_devices(trainer).describe() == named


@pytest.mark.parametrize(
    ("trainer", "message"),
    [
        ({"devices": 4}, "cuda:3 is asked for, and the last GPU is cuda:2"),
        ({"devices": 0}, "names no device"),
        ({"devices": [1, 1]}, "names no device"),
        ({"devices": "two"}, "names no device"),
        ({"accelerator": "cpu", "devices": [2]}, "names GPUs, but the CPU trains"),
    ],
)
def test_devices_that_are_not_there_are_named(trainer, message, gpus):
    with pytest.raises(LfnetError, match=message):
        choose_devices(trainer)


def test_a_gpu_that_torch_cannot_use_means_the_cpu_and_a_note_unless_it_was_asked_for(gpus, tmp_path):
    gpus["cuda:0"] = RuntimeError("The NVIDIA driver on your system is too old (found version 12020). Please")
    with pytest.warns(LfnetWarning, match=r"cannot use cuda:0 \(The NVIDIA driver.*so the CPU trains"):
        fallen_back = quick(ALONE).fit(weeks())
    on_cpu = quick(ALONE, trainer={"accelerator": "cpu"}).fit(weeks())
    assert stored(fallen_back, tmp_path) == stored(on_cpu, tmp_path)
    with pytest.raises(DeviceError, match="cannot use cuda:0"):
        quick(ALONE, trainer={"accelerator": "gpu"}).fit(weeks())
    gpus["cuda:0"] = torch.OutOfMemoryError("CUDA out of memory.")
    assert gpu_fault(0) is None


@pytest.mark.slow
def test_several_gpus_are_tried_in_another_process(monkeypatch):
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 100)
    monkeypatch.setattr("lfnet.devices.gpu_fault", lambda _: pytest.fail("this process would hold the GPU"))
    with pytest.warns(LfnetWarning, match="cannot use cuda:98"):
        assert choose_devices({"devices": [98, 99]}) == Devices("cpu", 1)


def test_a_strategy_of_the_users_own_trains_and_updates(tmp_path):
    given = quick(ALONE, trainer={"strategy": SingleDeviceStrategy()}).fit(weeks())
    assert stored(given, tmp_path) == stored(quick(ALONE).fit(weeks()), tmp_path)


def test_mps_trains_only_on_request_and_alone(monkeypatch):
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 0)
    monkeypatch.setattr(torch.backends.mps, "is_available", lambda: True)
    chosen = [choose_devices({"accelerator": name}).describe() for name in ("auto", "mps", "gpu")]
    assert chosen == ["cpu", "mps", "mps"]
    with pytest.raises(LfnetError, match="MPS is one device"):
        choose_devices({"accelerator": "mps", "devices": 2})


def test_ddp_with_one_device_says_so():
    with pytest.warns(LfnetWarning, match="only one device"):
        assert choose_devices({"accelerator": "cpu", "devices": "auto", "strategy": "ddp"}).count == 1


@pytest.mark.parametrize(("nccl", "backend"), [(True, "nccl"), (False, "gloo")])
def test_gpus_train_repeatably_and_over_a_backend_that_exists(nccl, backend, monkeypatch):
    monkeypatch.setattr(torch.distributed, "is_nccl_available", lambda: nccl)
    settings = placed({}, Devices("cuda", 2))
    assert (settings["strategy"].process_group_backend, settings["deterministic"]) == (backend, "warn")
    assert placed({"deterministic": False}, Devices("cuda", 1))["deterministic"] is False
    assert placed({}, Devices("cpu", 2))["strategy"].process_group_backend == "gloo"


def test_training_on_the_cpu_leaves_cuda_and_torchs_flags_alone(monkeypatch):
    started = []
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    monkeypatch.setattr(torch.cuda, "get_rng_state_all", lambda: started.append(True) or [])
    quick(ALONE, trainer={"accelerator": "cpu", "deterministic": True}).fit(weeks())
    assert not started
    assert torch.cuda.is_available()
    assert not torch.are_deterministic_algorithms_enabled()


@pytest.mark.parametrize(
    ("error", "is_the_devices"),
    [
        (torch.OutOfMemoryError("Tried to allocate 2 GiB"), True),
        (RuntimeError("CUDA error: uncorrectable ECC error encountered"), True),
        (RuntimeError("CUBLAS_STATUS_ALLOC_FAILED when calling `cublasCreate(handle)`"), True),
        (RuntimeError("MPS backend out of memory (MPS allocated: 9 GB)"), True),
        (MemoryError(), True),
        (RuntimeError("CUDA error: device-side assert triggered"), False),
        (RuntimeError("mat1 and mat2 shapes cannot be multiplied"), False),
        (LfnetError("There is no column 'out of memory'."), False),
    ],
)
def test_a_failure_is_the_devices_only_if_another_might_not_have_it(error, is_the_devices):
    assert isinstance(device_failure(error), DeviceError) == is_the_devices


def test_memory_that_runs_out_in_training_is_one_message():
    class Greedy(Callback):
        def on_train_batch_start(self, *_):
            raise torch.OutOfMemoryError("CUDA out of memory. Tried to allocate 2.00 GiB. GPU 0 has a total")

    with pytest.raises(DeviceError, match=r"2.00 GiB\). Free some, or lower model.batch_size.$"):
        quick(ALONE, trainer={"callbacks": [Greedy()]}).fit(weeks())


def test_an_update_takes_a_device(tmp_path, capsys):
    weeks().to_csv(file := tmp_path / "load.csv")
    quick(ALONE).fit(weeks(42)).save(model := tmp_path / "model")
    command = ["update", str(model), str(file), "-o", str(tmp_path / "new"), "--device"]
    assert main([*command, "cuda:99"]) == main([*command, "tpu"]) == 1
    first, second = capsys.readouterr().err.splitlines()
    assert "is asked for" in first
    assert "There is no device 'tpu'" in second
    assert not (tmp_path / "new" / "model.json").exists()
    assert main([*command, "cpu"]) == 0


@pytest.mark.parametrize(("tasks", "rank"), [(1, 0), (8, 0), (8, 3)])
def test_a_slurm_job_and_its_checkpoints_change_nothing(tasks, rank, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outside = stored(quick(ALONE).fit(weeks()), tmp_path / "model")
    data = quick(ALONE).datamodule(weeks(seed=1))
    other = Trainer(max_steps=2, barebones=True)
    other.fit(ForecastModule(data.shape), data)
    other.save_checkpoint("hpc_ckpt_1.ckpt")
    job = SLURM | {"SLURM_NTASKS": str(tasks), "SLURM_PROCID": str(rank), "SLURM_LOCALID": str(rank)}
    for name, value in job.items():
        monkeypatch.setenv(name, value)
    monkeypatch.setattr(rank_zero_only, "rank", rank)  # as Lightning's import would have left it
    inside = quick(ALONE, trainer={"logger": CSVLogger("log")}).fit(weeks(), checkpoints="checkpoints")
    assert stored(inside, tmp_path / "model") == outside
    assert [path.name for path in tmp_path.glob("checkpoints/*")] == ["last.ckpt"]
    assert list(tmp_path.glob("log/**/metrics.csv"))
    assert job.items() <= os.environ.items()
    assert rank_zero_only.rank == rank


def test_a_cluster_environment_of_the_users_own_is_left_to_lightning():
    own = [SLURMEnvironment()]
    assert placed({"plugins": own}, Devices("cpu", 1))["plugins"] == own


def test_more_devices_than_windows_in_a_batch_are_refused():
    data = IMFDataModule(weeks(), "none", batch_size=1)
    data.trainer = Trainer(accelerator="cpu", devices=2, strategy="ddp_spawn", barebones=True)
    with pytest.raises(LfnetError, match="2 devices cannot share a batch of 1"):
        data.train_dataloader()


@pytest.mark.slow
def test_every_network_trains_in_bf16_on_a_processor_without_it():
    script = """
from tests.training.ranks import QUIET, Trainer, modules
for case, (module, data) in modules().items():
    Trainer(max_steps=1, precision="bf16-mixed", **QUIET).fit(module, data)
    assert module.best["step"] == 1, case
"""
    done = subprocess.run(
        [sys.executable, "-c", script], env=os.environ | {"ONEDNN_MAX_CPU_ISA": "AVX2"}, capture_output=True
    )
    assert done.returncode == 0, done.stderr.decode()[-2000:]
