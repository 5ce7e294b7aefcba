"""Run as a program, it trains every preset on two spawned ranks and on one, and saves the weights."""

import os
import sys
import warnings
from pathlib import Path

import torch
from lightning import Trainer

from lfnet.doctor.training import WithoutNoise
from lfnet.models.encoder import ENCODERS
from lfnet.presets import preset, preset_names
from lfnet.training import ForecastModule, IMFDataModule
from tests.toy import weeks

NETWORKS = [name for name in preset_names("model") if preset("model", name)["name"] in ENCODERS.names()]
CASES = {name: ({"name": name}, "joint") for name in NETWORKS} | {
    "per_mode": ({"name": "tcn"}, "per_mode"),
    "ensemble": ({"name": "lstm", "ensemble": ["cnn_bilstm"]}, "joint"),
}
QUIET = {"logger": False, "enable_checkpointing": False, "enable_progress_bar": False, "accelerator": "cpu"}


def modules():
    """For each case, a module and its data. A batch of five with holes in its targets is not shared evenly."""
    frame, data, built = weeks(21), {}, {}
    frame.loc[frame.index.hour.isin([3, 4, 5]) & (frame.index.day % 2 == 0), "load"] = float("nan")
    for case, (model, strategy) in CASES.items():
        key = preset("model", model)["head"], strategy
        if key not in data:
            decomp, task = {"name": "wavelet", "levels": 1}, {"name": "day_ahead", "window": 168}
            data[key] = IMFDataModule(frame, decomp, task, head=key[0], strategy=strategy, batch_size=5)
        torch.manual_seed(0)
        built[case] = ForecastModule(data[key].shape, model), data[key]
    return built


class Recording(WithoutNoise):
    training = ()  # on a CPU, each rank normalises its own share

    def on_train_batch_start(self, trainer, module, batch, index):
        self.windows = len(batch["window"])
        if index == 0:
            super().on_train_batch_start(trainer, module)
        else:
            module.train()

    def on_before_optimizer_step(self, trainer, module, optimizer):
        if trainer.global_step == 0:
            gradients = [weight.grad for weight in module.parameters() if weight.grad is not None]
            self.gradient = torch.cat([gradient.flatten() for gradient in gradients])


def train(built, path, ranks):
    found = {}
    for case, (module, data) in built.items():
        record = Recording()
        strategy = "ddp" if ranks > 1 else "auto"
        arguments = {"devices": ranks, "strategy": strategy, "callbacks": [record], "num_sanity_val_steps": 0}
        Trainer(max_steps=2, enable_model_summary=False, **arguments, **QUIET).fit(module, data)
        weights = torch.nn.utils.parameters_to_vector(module.parameters()).detach()
        found[case] = {"weights": weights, "loss": module.best["loss"]}
        found[case] |= {"gradient": record.gradient, "windows": record.windows}
    torch.save(found, path)


def as_rank(rank, built, folder):
    os.environ.update(LOCAL_RANK=str(rank), MASTER_PORT="29500")
    warnings.simplefilter("ignore")
    for module, _ in built.values():  # they arrive in memory that both ranks share
        for tensor in (*module.parameters(), *module.buffers()):
            tensor.data = tensor.data.clone()
    train(built, folder / f"{rank}.pt", 2)


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    torch.multiprocessing.spawn(as_rank, (modules(), folder), nprocs=2)
    train(modules(), folder / "alone.pt", 1)
