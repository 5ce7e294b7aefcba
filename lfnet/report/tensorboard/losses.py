"""Validation losses that the module does not log: the naive baselines', and each mode's."""

from collections.abc import Callable, Iterable

import torch
from torch import Tensor

from lfnet.data.network_inputs import PAST_LOADS, Shape
from lfnet.data.task import Task
from lfnet.models.network import Network
from lfnet.training.batches import Batch, error_of_sum, loss_of_each


def baseline_losses(batches: list[Batch], shape: Shape, task: Task, loss: str) -> dict[str, float]:
    """Under `per_mode` the targets are the modes, so there each repeats its own past, and their sum is scored."""

    def past_load(batch: Batch, position: int) -> Tensor:  # -> (B, 1, H)
        """Of the past loads in `future`, the first is the latest load, and the last but one is last week's."""
        return batch["future"][:, None, :, position - PAST_LOADS - bool(shape.known)]

    def past_modes(batch: Batch, offsets: Tensor) -> Tensor:  # -> (B, modes, offsets)
        return batch["window"][:, offsets, 1 : 1 + shape.modes].transpose(1, 2)

    forecasts: dict[str, Callable[[Batch], Tensor]] = {
        "persistence": lambda batch: past_load(batch, 0),
        "seasonal_naive": lambda batch: past_load(batch, PAST_LOADS - 2),
    }
    if shape.per_mode:
        forecasts = {"persistence": lambda batch: past_modes(batch, torch.tensor([-1]))}
        steps = torch.arange(batches[0]["target"].shape[2]).clamp(max=task.horizon - 1)
        week_back = (task.gap + steps) % task.week - task.week
        if week_back.min() >= -task.window:
            forecasts["seasonal_naive"] = lambda batch: past_modes(batch, week_back)
    return {
        f"validation/{name}_loss": _losses(batches, forecast, loss, summed=True).item()
        for name, forecast in forecasts.items()
    }


def mode_losses(batches: list[Batch], network: Network, loss: str) -> dict[str, float]:
    losses = _losses(batches, lambda batch: network(batch["window"], batch["future"]), loss)
    return {f"per_mode/loss_{mode}": value for mode, value in enumerate(losses.tolist())}


def _losses(
    batches: Iterable[Batch], forecast: Callable[[Batch], Tensor], loss: str, summed: bool = False
) -> Tensor:
    """Over the measured values: (parts,), or (1,) for the parts' sum, which is what the module validates."""
    totals, counts = [], []
    for batch in batches:
        errors = forecast(batch) - batch["target"]  # (B, parts, H)
        errors = error_of_sum(errors, batch) if summed else errors
        losses = loss_of_each(errors, loss)
        totals.append((losses * batch["measured"][:, None]).sum(dim=(0, 2)))
        counts.append(batch["measured"].sum())
    return torch.stack(totals).sum(dim=0) / torch.stack(counts).sum().clamp(min=1)
