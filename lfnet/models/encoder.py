"""What the frame asks of a network."""

from collections.abc import Sequence
from typing import Any, ClassVar

from torch import nn

from lfnet.errors import require_whole
from lfnet.registry import Registry


class Encoder(nn.Module):
    """Built as `Encoder(channels, length, **options)`; maps (B, length, channels) to (B, context_size)."""

    name: ClassVar[str]
    context_size: int


def widths(name: str, value: Any) -> list[int]:
    """One width or several, as a list."""
    several = list(value) if isinstance(value, Sequence) and not isinstance(value, str) else [value]
    for width in several:
        require_whole(name, width)
    return several


ENCODERS: Registry[Encoder] = Registry("model", "lfnet.models")
