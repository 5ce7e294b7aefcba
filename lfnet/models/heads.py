"""The heads that turn an encoder into a forecaster of scaled load."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from lfnet.data.network_inputs import Shape
from lfnet.models.encoder import ENCODERS
from lfnet.models.response_head import ResponseHead
from lfnet.models.settings import ModelSettings

CONTEXT_DROPOUT = 0.15  # a few years hold few midnights, and the context could learn them by heart


def _steps(future: Tensor, horizon: int) -> Tensor:
    """The 25th hour of a long day takes the last step's weights."""
    return torch.arange(future.shape[1], device=future.device).clamp(max=horizon - 1)


class PatchHead(nn.Module):
    """Patches go through the encoder; a small decoder joins its context with each future step's inputs."""

    def __init__(self, shape: Shape, channels: int, settings: ModelSettings) -> None:
        super().__init__()
        self.shape = shape
        patches, width = -(-shape.window // shape.patch), settings.decoder
        self.embedding = nn.Linear(shape.patch * channels, settings.width)
        self.encoder = ENCODERS.build(settings.name, settings.encoder, settings.width, patches)
        # The decoder's first layer in parts, so that what all steps share is computed once.
        self.from_context = nn.Linear(self.encoder.context_size, width)
        self.from_outlook = (
            nn.Linear(shape.horizon * shape.drivers, width, bias=False) if shape.drivers else None
        )
        self.from_future = nn.Linear(shape.future, width, bias=False)
        self.from_step = nn.Parameter(0.1 * torch.randn(shape.horizon, width))
        self.decoder = nn.Sequential(nn.GELU(), nn.Linear(width, width), nn.GELU(), nn.Linear(width, 1))
        self.skip = nn.Parameter(torch.zeros(shape.window, shape.horizon))
        # The guess is at the load, so one mode's network starts without it.
        self.from_guess = nn.Parameter(torch.full((shape.horizon,), 0.0 if shape.per_mode else 1.0))
        self.dropout = nn.Dropout(CONTEXT_DROPOUT)

    def forward(self, window: Tensor, future: Tensor) -> Tensor:
        """(B, window, channels), (B, H, future) -> (B, H). Channel 0 is the series that is forecast."""
        shape = self.shape
        steps = _steps(future, shape.horizon)
        padded = functional.pad(window, (0, 0, -shape.window % shape.patch, 0))
        patches = padded.unflatten(1, (-1, shape.patch)).flatten(2)  # (B, patches, patch × channels)
        shared = self.from_context(self.encoder(self.embedding(patches)))  # (B, decoder)
        if self.from_outlook is not None:
            shared = shared + self.from_outlook(future[:, : shape.horizon, : shape.drivers].flatten(1))
        hidden = (
            self.from_future(future) + self.from_step[steps] + self.dropout(shared)[:, None]
        )  # (B, H, decoder)
        # Adam moves every weight at about the same pace, too fast for a sum over a whole window.
        linear = 0.1 * (window[:, :, 0] @ self.skip)[:, steps] + self.from_guess[steps] * future[:, :, -1]
        return 0.5 * self.decoder(hidden)[:, :, 0] + linear


class PlainHead(nn.Module):
    """The papers' way: the encoder reads every step, and one linear layer gives the horizon."""

    def __init__(self, shape: Shape, channels: int, settings: ModelSettings) -> None:
        super().__init__()
        self.encoder = ENCODERS.build(settings.name, settings.encoder, channels, shape.window)
        self.output = nn.Linear(self.encoder.context_size, shape.horizon)

    def forward(self, window: Tensor, future: Tensor) -> Tensor:
        return self.output(self.encoder(window))[:, _steps(future, self.output.out_features)]


class RowHead(nn.Module):
    """No window: the encoder reads one future step's own inputs, as the CLSSA paper's rivals do."""

    def __init__(self, shape: Shape, channels: int, settings: ModelSettings) -> None:
        super().__init__()
        self.encoder = ENCODERS.build(settings.name, settings.encoder, shape.future, 1)
        self.output = nn.Linear(self.encoder.context_size, 1)

    def forward(self, window: Tensor, future: Tensor) -> Tensor:
        context = self.encoder(future.flatten(0, 1)[:, None])  # (B × H, context)
        return self.output(context).reshape(-1, future.shape[1])


HEADS = {"frame": PatchHead, "plain": PlainHead, "row": RowHead}


def head_for(shape: Shape, name: str) -> type[nn.Module]:
    return ResponseHead if name == "frame" and shape.known else HEADS[name]
