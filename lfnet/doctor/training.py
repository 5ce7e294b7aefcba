"""A few training steps on each device, against the CPU's result."""

import shutil
import tempfile
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import torch
from lightning import Callback, LightningModule, Trainer
from torch import Tensor, nn

from lfnet.data.synthetic import synthetic_load
from lfnet.devices import choose_devices
from lfnet.doctor.finding import Finding, cause_of
from lfnet.errors import LfnetError
from lfnet.models.network import Network
from lfnet.models.pyraformer import CoarseScales
from lfnet.models.settings import ModelSettings
from lfnet.presets import preset
from lfnet.report.tensorboard import Inspection, RunLogger
from lfnet.training import IMFDataModule
from lfnet.training.batches import batch_at
from lfnet.training.fit import trained

MODELS = ("lstm", "cnn_bilstm", "pyraformer")  # recurrence, convolution and attention
STEPS, BATCH = 10, 32
# Of the distance that training moved the forecasts. Rounding alone gives under 1%, even in bf16.
TOLERANCE = 0.05
CPU = {"accelerator": "cpu"}


class WithoutNoise(Callback):
    """Turns dropout off, since each kind of device has its own random numbers."""

    # Otherwise cuDNN has no backward pass, and ranks would not normalise their batch together.
    training: tuple[type, ...] = (nn.RNNBase, CoarseScales)

    def on_train_batch_start(self, trainer: Trainer, pl_module: LightningModule, *_: Any) -> None:
        for layer in pl_module.modules():
            layer.training = isinstance(layer, self.training)


@dataclass(frozen=True)
class Outcome:
    untrained: Tensor  # (B, 1, H): forecasts of the validation span, on its scale
    forecasts: Tensor
    seconds: float

    def distance_from(self, reference: "Outcome") -> float:
        moved = (reference.forecasts - reference.untrained).abs().mean()
        return ((self.forecasts - reference.forecasts).abs().mean() / moved).item()


class Rehearsal:
    def __init__(self) -> None:
        self.data = IMFDataModule(synthetic_load(42, "1h"), "vmd", batch_size=BATCH)
        self.batch = batch_at(self.data.dataset, self.data.validation)
        self.reference = {model: self.outcome(model, CPU) for model in MODELS}

    def outcome(self, model: str, trainer: Mapping[str, Any]) -> Outcome:
        settings, started = ModelSettings.parse(preset("model", model)), time.perf_counter()
        arguments = {"max_steps": STEPS, "callbacks": [WithoutNoise()], **trainer}
        network = trained(self.data, settings, arguments).network
        seconds = time.perf_counter() - started
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(self.data.seed[0])
            untrained = Network(self.data.shape, settings)
        return Outcome(self._forecasts(untrained), self._forecasts(network), seconds)

    def learning(self) -> Iterator[Finding]:
        for model, found in self.reference.items():
            before, after = (
                (f - self.batch["target"]).abs().mean() for f in (found.untrained, found.forecasts)
            )
            text = f"{model}: {STEPS} steps took its error from {before:.3f} to {after:.3f}, in {found.seconds:.1f} s"
            yield Finding("ok" if after < before else "FAILED", "cpu", text)

    def against_cpu(self, name: str, trainer: Mapping[str, Any], model: str) -> Finding:
        found = self.outcome(model, trainer)
        distance = found.distance_from(self.reference[model])
        text = f"{model}: differs from the CPU by {distance:.2%} of what training changed, in {found.seconds:.1f} s"
        if distance <= TOLERANCE:
            return Finding("ok", name, text)
        return Finding("FAILED", name, f"{text}. Use trainer=cpu, or try another build of torch.")

    def repeating(self, name: str, trainer: Mapping[str, Any]) -> Finding:
        """With dropout, and once with a run's logging."""
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            logged = {"logger": RunLogger(Path(folder), False), "callbacks": [Inspection()]}
            first = self.outcome(MODELS[-1], {**trainer, **logged})
        second = self.outcome(MODELS[-1], {**trainer, "callbacks": []})
        if torch.equal(first.forecasts, second.forecasts):
            return Finding("ok", name, "the same seed gives the same model")
        return Finding("note", name, f"two models of one seed differ by {second.distance_from(first):.2%}")

    @torch.no_grad()
    def _forecasts(self, network: Network) -> Tensor:
        return network.exact_copy()(self.batch["window"].double(), self.batch["future"].double())


def gpus() -> dict[str, dict[str, Any]]:
    """Each by its name, with the trainer settings for it."""
    found = {f"cuda:{n}": {"accelerator": "cuda", "devices": [n]} for n in range(torch.cuda.device_count())}
    return found | ({"mps": {"accelerator": "mps"}} if torch.backends.mps.is_available() else {})


def devices() -> Iterator[Finding]:
    rehearsal = Rehearsal()
    yield from rehearsal.learning()
    yield rehearsal.repeating("cpu", CPU)
    if torch.cuda.device_count() > 1:  # first, since a GPU may admit only one process
        try:
            yield rehearsal.against_cpu("ddp", {"accelerator": "cuda", "devices": "auto"}, MODELS[-1])
        except Exception as error:
            yield _failure("ddp", error)
    for name, trainer in gpus().items():
        try:
            yield Finding("ok", name, choose_devices(trainer).describe())
            yield from (rehearsal.against_cpu(name, trainer, model) for model in MODELS)
            yield rehearsal.repeating(name, trainer)
        except Exception as error:  # the next device may work
            yield _failure(name, error)
    if not gpus():
        yield Finding("note", "gpu", _why_no_gpu())


def _failure(name: str, error: Exception) -> Finding:
    text = str(error) if isinstance(error, LfnetError) else f"{cause_of(error)}. Use trainer=cpu."
    return Finding("FAILED", name, text)


def _why_no_gpu() -> str:
    if not shutil.which("nvidia-smi"):
        return "none found, so the CPU trains"
    if not torch.backends.cuda.is_built():
        return f"an NVIDIA driver is installed, but torch {torch.__version__} is built without CUDA"
    return "an NVIDIA driver is installed, but torch finds no GPU; check nvidia-smi and CUDA_VISIBLE_DEVICES"
