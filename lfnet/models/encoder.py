"""What a head asks of a network."""

from collections.abc import Sequence
from typing import Any, ClassVar

import torch
from torch import Tensor, nn

from lfnet.errors import LfnetError, require_whole
from lfnet.registry import Registry


class Encoder(nn.Module):
    """The part of a network that reads the window. lfnet adds the head, the training and the saving.

    A subclass is built as `Encoder(channels, length, **options)`, sets `context_size`, and maps
    (B, length, channels) to (B, context_size). With `@lfnet.register`, `model=NAME` trains it.

    Example:
        >>> class Elman(Encoder):
        ...     name = "elman"
        ...     def __init__(self, channels, length, hidden=32):
        ...         super().__init__()
        ...         self.layer, self.context_size = nn.RNN(channels, hidden, batch_first=True), hidden
        ...     def forward(self, x):
        ...         return self.layer(x)[0][:, -1]
        >>> Elman(channels=5, length=42)(torch.zeros(8, 42, 5)).shape
        torch.Size([8, 32])
    """

    name: ClassVar[str]
    context_size: int


def widths(name: str, value: Any) -> list[int]:
    """One width or several, as a list."""
    several = list(value) if isinstance(value, Sequence) and not isinstance(value, str) else [value]
    for width in several:
        require_whole(name, width)
    return several


def require_heads(hidden: int, heads: int) -> None:
    require_whole("model.hidden", hidden)
    require_whole("model.heads", heads)
    if hidden % heads:
        raise LfnetError(f"model.hidden={hidden} must be a multiple of model.heads={heads}.")


def sinusoids(length: int, size: int) -> Tensor:
    """A transformer's fixed positions, (length, size)."""
    angles = torch.arange(length)[:, None] / 10_000 ** (torch.arange(0, size, 2) / size)
    return torch.stack([angles.sin(), angles.cos()], dim=2).flatten(1)[:, :size]


ENCODERS: Registry[Encoder] = Registry("network", Encoder, "model", given=2)
