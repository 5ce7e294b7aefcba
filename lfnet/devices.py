"""Which device trains, and whose fault an error is. Torch is imported on first use."""

import json
import os
import re
import subprocess
import sys
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

from lfnet.errors import DeviceError, LfnetError, first_line, warn

ALL = ("auto", "-1")
USE_CPU = "For the CPU, give trainer.accelerator=cpu, or in an update --device cpu."
PROBE = """
import json, sys
from lfnet.devices import gpu_fault
print(json.dumps({gpu: gpu_fault(int(gpu)) for gpu in sys.argv[1:]}))
"""
# Torch raises most of these as a plain RuntimeError.
OUT_OF_MEMORY = re.compile(r"out of memory|can't allocate memory|not enough memory|_ALLOC_FAILED", re.I)
BROKEN = re.compile(
    r"CUDA (driver |unknown |runtime )?(error|initialization)|CUBLAS_STATUS_|CUDNN_STATUS_|cuDNN error|NCCL error"
    r"|HIP error|NVIDIA driver|No CUDA GPUs are available",
    re.I,
)
OF_THE_SETTINGS = re.compile(r"device-side assert|_BAD_PARAM|_NOT_SUPPORTED|_INVALID_VALUE", re.I)


@dataclass(frozen=True)
class Devices:
    """As Lightning's `accelerator` and `devices`: a count, or the numbers of the GPUs."""

    accelerator: Any
    devices: int | list[int]

    @property
    def count(self) -> int:
        return self.devices if isinstance(self.devices, int) else len(self.devices)

    @property
    def gpus(self) -> list[int]:
        if self.accelerator != "cuda":
            return []
        return list(range(self.devices)) if isinstance(self.devices, int) else self.devices

    def describe(self) -> str:
        if self.gpus:
            import torch

            return ", ".join(f"cuda:{gpu} ({torch.cuda.get_device_name(gpu)})" for gpu in self.gpus)
        name = self.accelerator if isinstance(self.accelerator, str) else type(self.accelerator).__name__
        return name if self.count == 1 else f"{name}, {self.count} processes"


def asked_devices(trainer: Mapping[str, Any]) -> int | list[int] | None:
    """`trainer.devices` as a count or as the numbers of GPUs. None is all that there are."""
    devices = 1 if trainer.get("devices") is None else trainer["devices"]
    if str(devices) in ALL:
        return None
    if isinstance(devices, str) and re.fullmatch(r"[\d, ]+", devices):
        numbers = [int(number) for number in re.findall(r"\d+", devices)]
        devices = numbers if "," in devices or len(numbers) != 1 else numbers[0]
    if type(devices) is int and devices > 0:
        return devices
    numbers = list(devices) if isinstance(devices, list | tuple) else []
    if numbers and all(type(n) is int and n >= 0 and numbers.count(n) == 1 for n in numbers):
        return numbers
    raise LfnetError(
        f"trainer.devices={devices} names no device. Give a count, the numbers of GPUs as in [0,2], or auto for all."
    )


def choose_devices(trainer: Mapping[str, Any]) -> Devices:
    """Under `accelerator=auto`, CUDA where it works and else the CPU. A GPU that is asked for must work."""
    chosen = _available(trainer.get("accelerator") or "auto", asked_devices(trainer))
    if trainer.get("strategy") == "ddp" and chosen.count == 1 and (trainer.get("num_nodes") or 1) == 1:
        warn("DDP has only one device, which trains alone. On a CPU, trainer.devices=N gives N processes.")
    return chosen


def _available(accelerator: Any, asked: int | list[int] | None) -> Devices:
    if accelerator not in ("auto", "gpu", "cuda", "mps"):
        return _on_cpu(asked) if accelerator == "cpu" else Devices(accelerator, asked or 1)
    import torch

    counted = 0 if accelerator == "mps" else torch.cuda.device_count()
    if accelerator == "mps" or (accelerator == "gpu" and not counted and torch.backends.mps.is_available()):
        return _on_mps(asked)
    if not counted:
        if accelerator != "auto":
            raise LfnetError(
                f"A GPU is asked for, and torch {torch.__version__} finds none. lfnet doctor says why. "
                f"{USE_CPU}"
            )
        return _on_cpu(asked)
    chosen = Devices("cuda", asked or counted)
    if max(chosen.gpus) >= counted:
        raise LfnetError(
            f"cuda:{max(chosen.gpus)} is asked for, and the last GPU is cuda:{counted - 1}. "
            "Ask for those that there are, or check CUDA_VISIBLE_DEVICES."
        )
    for gpu in chosen.gpus:
        if fault := gpu_fault(gpu) if chosen.count == 1 else _faults_seen_apart(tuple(chosen.gpus))[str(gpu)]:
            cause = f"Torch {torch.__version__} cannot use cuda:{gpu} ({fault})"
            cure = "Install a build of torch that suits the GPU and its driver; lfnet doctor checks it."
            if accelerator != "auto":
                raise DeviceError(f"{cause}. {cure}")
            warn(f"{cause}, so the CPU trains. {cure}")
            return Devices("cpu", 1)
    return chosen


def on_device(trainer: Mapping[str, Any], device: object) -> dict[str, Any]:
    """The `trainer` settings, moved to one device that is named as torch would."""
    if not (named := re.fullmatch(r"(auto|cpu|gpu|cuda|mps)|cuda:(\d+)", str(device))):
        raise LfnetError(f"There is no device {device!r}. Choose from: auto, cpu, cuda, cuda:N, mps.")
    place = {"accelerator": named[1] or "cuda", "devices": 1 if named[1] else [int(named[2])]}
    return {**trainer, **place, "strategy": "auto"}


def gpu_fault(gpu: int) -> str | None:
    """Why no kernel runs on it. Torch counts a GPU without a look at its driver or its architecture."""
    import torch

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            torch.ones(2, device=f"cuda:{gpu}").sum().item()
    except Exception as error:  # torch raises several kinds, AssertionError among them
        return None if OUT_OF_MEMORY.search(str(error)) else _cause(error)  # a full GPU does work
    return None


@cache
def _faults_seen_apart(gpus: tuple[int, ...]) -> dict[str, str | None]:
    """Each GPU's, from another process: a GPU may admit only one, and a rank cannot be forked once CUDA runs."""
    command, path = [sys.executable, "-c", PROBE, *map(str, gpus)], os.pathsep.join(filter(None, sys.path))
    probe = subprocess.run(command, env=os.environ | {"PYTHONPATH": path}, capture_output=True, text=True)
    if probe.returncode:
        raise DeviceError(f"A process that tried the GPUs crashed. lfnet doctor checks each. {USE_CPU}")
    return dict(json.loads(probe.stdout.splitlines()[-1]))


def device_failure(error: BaseException) -> DeviceError | None:
    """For an error that another device might not have had: memory that ran out, or a GPU that broke."""
    if isinstance(error, DeviceError):
        return error
    if isinstance(error, LfnetError) or not isinstance(error, RuntimeError | MemoryError):
        return None
    torch, text = sys.modules.get("torch"), str(error)
    full = isinstance(error, MemoryError | torch.OutOfMemoryError if torch else MemoryError)
    if full or OUT_OF_MEMORY.search(text):
        return DeviceError(
            f"The device ran out of memory ({_cause(error)}). Free some, or lower model.batch_size."
        )
    if BROKEN.search(text) and not OF_THE_SETTINGS.search(text):
        return DeviceError(f"The GPU failed ({_cause(error)}). lfnet doctor checks it. {USE_CPU}")
    return None


def _on_cpu(asked: int | list[int] | None) -> Devices:
    if isinstance(asked, list):
        raise LfnetError(
            f"trainer.devices={asked} names GPUs, but the CPU trains. Drop it, or give a number of processes."
        )
    return Devices("cpu", asked or 1)


def _on_mps(asked: int | list[int] | None) -> Devices:
    import torch

    if not torch.backends.mps.is_available():
        raise LfnetError(f"MPS needs a Mac with Apple silicon, and torch finds none. {USE_CPU}")
    if asked not in (None, 1, [0]):
        raise LfnetError("MPS is one device. Drop trainer.devices.")
    return Devices("mps", 1)


def _cause(error: BaseException) -> str:
    """Up to its second sentence: torch goes on with advice on its own flags."""
    return ". ".join(first_line(error).split(". ")[:2])
