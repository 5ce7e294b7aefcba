"""One network for all modes, one for each, or an ensemble."""

import copy
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Self

import torch
from torch import Tensor, nn

from lfnet.data.network_inputs import Shape
from lfnet.errors import LfnetError
from lfnet.models.heads import head_for
from lfnet.models.settings import ModelSettings

SMALL = 200_000  # parameters of one part


class Network(nn.Module):
    """Maps `window` (B, window, 1 + modes + covariates) and `future` (B, H, inputs) to (B, parts, H).

    There is one part, the load; or under `strategy=per_mode` one for each mode, in that mode's own scale.
    `model.ensemble` trains as one part a network, so that each learns alone, and forecasts as their mean.
    """

    def __init__(self, shape: Shape, settings: ModelSettings) -> None:
        super().__init__()
        if settings.per_mode and not shape.per_mode:
            raise LfnetError(
                "model.per_mode needs strategy=per_mode and a decomposition. Set them, or drop it."
            )
        if settings.ensemble and shape.per_mode:
            raise LfnetError("model.ensemble and strategy=per_mode do not combine. Choose one of them.")
        self.shape = shape
        self.settings = settings.for_modes(shape.modes) if shape.per_mode else settings.averaged()
        channels = 1 + shape.covariates + (0 if shape.per_mode else shape.modes)
        self.parts = nn.ModuleList(
            head_for(shape, part.head)(shape, channels, part) for part in self.settings
        )
        for layer in self.modules():
            if isinstance(layer, nn.LSTM):
                layer.register_forward_pre_hook(_in_autocast_type)

    @contextmanager
    def threads(self) -> Iterator[None]:
        """Runs a small network on one thread. Its operations are too short to share, and threads that wait
        for each other are many times slower as soon as another program wants a core."""
        before = torch.get_num_threads()
        if all(sum(value.numel() for value in part.parameters()) < SMALL for part in self.parts):
            torch.set_num_threads(1)
        try:
            yield
        finally:
            torch.set_num_threads(before)

    def exact_copy(self) -> Self:
        """On the CPU in double precision, where a forecast does not move with its batch's size."""
        return copy.deepcopy(self).cpu().double().eval()

    def part(self, number: int, window: Tensor, future: Tensor) -> Tensor:  # -> (B, H)
        if self.shape.per_mode:
            window = torch.cat([window[:, :, 1 + number, None], window[:, :, 1 + self.shape.modes :]], dim=2)
        return self.parts[number](window, future)

    def forward(self, window: Tensor, future: Tensor) -> Tensor:
        parts = torch.stack([self.part(number, window, future) for number in range(len(self.parts))], dim=1)
        return parts if self.training or self.shape.per_mode else parts.mean(dim=1, keepdim=True)


def _in_autocast_type(_: nn.Module, inputs: tuple[Tensor, ...]) -> tuple[Tensor, ...] | None:
    """Torch picks an LSTM's kernel by its input's type, and casts later, to one that the processor may lack."""
    if torch.is_autocast_enabled("cpu") and inputs and isinstance(inputs[0], Tensor) and inputs[0].is_cpu:
        return inputs[0].to(torch.get_autocast_dtype("cpu")), *inputs[1:]
    return None
