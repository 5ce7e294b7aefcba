"""The patch head that first takes the weather's and the calendar's effect out of the window."""

import math

import torch
from torch import Tensor, nn
from torch.nn import functional

from lfnet.data.network_inputs import PAST_LOADS, Shape
from lfnet.models.encoder import ENCODERS
from lfnet.models.settings import ModelSettings

RESPONSE_WIDTH = 16
JOINED_PATCHES = {"lstm": 6}  # it spends half of a training step on 42 patches, and does as well with 7
# A few years hold few midnights, and the context could learn them by heart.
CONTEXT_SCALE, CONTEXT_DROPOUT, WITHOUT_CONTEXT = 0.3, 0.15, 0.5
MODE_SCALE = 0.1  # at the load's own scale, the modes' detail tells the training weeks apart
SHIFTED, SHIFT = 0.3, 0.3  # the share of training windows whose level jumps, and by how many units
KNEE = 0.4  # of the level: below it the logarithm runs straight, so that load may fall to zero
VARIATIONS = (0.02, 1.0)  # with the least, which load without ratios gets, the logarithm is nearly straight


class Response(nn.Module):
    """An MLP of each step's inputs, (B, steps, inputs) -> (B, steps)."""

    def __init__(self, inputs: int) -> None:
        super().__init__()
        self.first, self.second = nn.Linear(inputs, RESPONSE_WIDTH), nn.Linear(RESPONSE_WIDTH, RESPONSE_WIDTH)
        self.output = nn.Linear(RESPONSE_WIDTH, 1, bias=False)

    def forward(self, inputs: Tensor) -> Tensor:
        x = inputs.transpose(1, 2)  # layers so narrow are faster with the steps last
        for layer in (self.first, self.second):
            x = functional.silu(
                torch.baddbmm(layer.bias[:, None], layer.weight.expand(x.shape[0], -1, -1), x)
            )
        return (self.output.weight.T * x).sum(dim=1)


class ResponseHead(nn.Module):
    """Log load is a response to each step's known inputs, plus a rest that is forecast from the window's rest.

    The same response serves the past and the future, so a hot yesterday does not raise a mild tomorrow.
    """

    def __init__(self, shape: Shape, channels: int, settings: ModelSettings) -> None:
        super().__init__()
        self.shape, width = shape, settings.decoder
        self.patch = shape.patch * JOINED_PATCHES.get(settings.name, 1)
        self.pace = min(1.0, 24 / shape.day)  # finer steps put more weights into each sum over time
        self.response = Response(shape.known)
        self.embedding = nn.Linear(self.patch * (channels - shape.known), settings.width)
        patches = -(-shape.window // self.patch)
        self.encoder = ENCODERS.build(settings.name, settings.encoder, settings.width, patches)
        self.from_context = nn.Linear(self.encoder.context_size, width)
        self.from_outlook = (
            nn.Linear(shape.horizon * shape.drivers, width, bias=False) if shape.drivers else None
        )
        self.from_future = nn.Linear(shape.future - 1 + 2 * shape.drivers + shape.weather, width, bias=False)
        self.from_summary = nn.Linear(5 + 5 * shape.drivers + shape.weather, width, bias=False)
        # It starts as small as it would as a part of that wider layer.
        nn.init.uniform_(self.from_summary.weight, -0.1, 0.1)
        weights = torch.ones(channels - shape.known - 1)
        weights[: shape.modes] = MODE_SCALE
        self.weights: Tensor
        self.register_buffer("weights", weights, persistent=False)
        self.from_step = nn.Parameter(0.1 * torch.randn(shape.horizon, width))
        self.decoder = nn.Sequential(nn.GELU(), nn.Linear(width, width), nn.GELU(), nn.Linear(width, 1))
        self.skip = nn.Parameter(torch.zeros(shape.window, shape.horizon))
        self.from_guess = nn.Parameter(torch.ones(shape.horizon))
        self.dropout = nn.Dropout(CONTEXT_DROPOUT)

    def forward(self, window: Tensor, future: Tensor) -> Tensor:
        """(B, window, channels), (B, H, future) -> (B, H)."""
        shape = self.shape
        ahead = torch.arange(future.shape[1], device=future.device)
        # The 25th hour of a long day takes the last step's weights.
        steps = ahead.clamp(max=shape.horizon - 1)
        variation = future[:, 0, -1:].clamp(*VARIATIONS)  # (B, 1)
        load, known = logarithm(window[:, :, 0], variation), window[:, :, -shape.known :]
        level = torch.zeros_like(variation)
        if self.training:
            jump = level_jumps(load)
            level = jump[:, -shape.day :].mean(dim=1, keepdim=True)
            load = load + jump - level

        past, coming = self.response(known), self.response(future[:, :, : shape.known])
        usual = past[:, -shape.day :].mean(dim=1, keepdim=True)
        rest = load - past + usual  # (B, window)

        leads = shape.gap + ahead
        loads = torch.stack(past_loads(load, leads, shape.day), dim=2)
        inputs = torch.cat([future[:, :, : -1 - PAST_LOADS], loads, *self._past_weather(known, leads)], dim=2)
        context = self._context(rest, window[:, :, 1 : -shape.known], future)
        shared = context + self.from_summary(self._summary(load, known, future))
        hidden = self.from_future(inputs) + self.from_step[steps] + shared[:, None]  # (B, H, decoder)
        guess = past_loads(rest, leads, shape.day)[-1]
        # Adam moves every weight at about the same pace, too fast for a sum over a whole window.
        linear = 0.1 * self.pace * (rest @ self.skip)[:, steps] + self.from_guess[steps] * guess
        return exponential(level + coming - usual + linear + 0.5 * self.decoder(hidden)[:, :, 0], variation)

    def _context(self, rest: Tensor, others: Tensor, future: Tensor) -> Tensor:
        """(B, decoder): the encoder's context, and the drivers over the whole horizon."""
        shape = self.shape
        channels = torch.cat([rest[:, None], self.weights[:, None] * others.transpose(1, 2)], dim=1)
        embedded = self.embedding(self._patches(channels))
        shared = CONTEXT_SCALE * self.from_context(self.encoder(self.pace * embedded))
        if self.from_outlook is not None:
            shared = shared + self.pace * self.from_outlook(
                future[:, : shape.horizon, : shape.drivers].flatten(1)
            )
        if self.training:
            shared = shared * (torch.rand_like(shared[:, :1]) > WITHOUT_CONTEXT)
        return self.dropout(shared)

    def _patches(self, channels: Tensor) -> Tensor:
        """(B, channels, window) -> (B, patches, channels × patch)."""
        padded = functional.pad(channels, (-self.shape.window % self.patch, 0))
        return padded.unflatten(2, (-1, self.patch)).transpose(1, 2).flatten(2)

    def _summary(self, load: Tensor, known: Tensor, future: Tensor) -> Tensor:
        """(B, inputs): the last week's levels, the last weather, and yesterday's and the horizon's drivers."""
        shape = self.shape
        days = load[:, -7 * shape.day :].unflatten(1, (7, shape.day))
        means, ends = days.mean(dim=2), days[:, :, -1]
        levels = torch.stack(
            [means[:, 5], means[:, 0], means.mean(dim=1), ends[:, 0], ends.mean(dim=1)], dim=1
        )
        spans = future[:, : shape.horizon, : shape.drivers], known[:, -shape.day :, : shape.drivers]
        drivers = [value for span in spans if shape.drivers for value in (span.mean(dim=1), span.amax(dim=1))]
        return torch.cat([levels, known[:, -1, : shape.drivers + shape.weather], *drivers], dim=1)

    def _past_weather(self, known: Tensor, leads: Tensor) -> list[Tensor]:
        """Each (B, H, inputs): what went with `past_loads`, as far as `future` does not hold it."""
        day, drivers, weather = self.shape.day, self.shape.drivers, self.shape.weather
        rows = leads % day - day * torch.arange(1, 8, device=leads.device)[:, None] + self.shape.window
        days = known[:, :, :drivers][:, rows]  # (B, 7, H, drivers), yesterday first
        return [days.mean(dim=1), days[:, 1], known[:, :, drivers : drivers + weather][:, rows[0]]]


def past_loads(load: Tensor, leads: Tensor, day: int) -> list[Tensor]:
    """(B, window) -> seven (B, H): the last inputs of `future_inputs`, of a load that the head has changed."""
    week = load[:, -7 * day :]
    whole_days = week.unflatten(1, (7, day))  # the oldest first
    days, ends = whole_days[:, :, leads % day], whole_days[:, :, -1:]  # (B, 7, H), (B, 7, 1)
    yesterday, mean, last_week = days[:, 6], days.mean(dim=1), week[:, leads % (7 * day)]
    last, last_before = ends[:, 6].expand_as(mean), ends[:, 5].expand_as(mean)
    change = (yesterday - last_before + (days[:, 1:] - ends[:, :6]).mean(dim=1)) / 2
    fade = torch.exp(-3 * leads.to(load.dtype) / day) * float(day > 2)  # over eight hours
    guess = fade * (last + change) + (1 - fade) * (yesterday + last_week + mean) / 3
    return [last, last_before, yesterday, days[:, 5], mean, last_week, guess]


def level_jumps(load: Tensor) -> Tensor:
    """(B, window): for some windows, an offset up to a random step. It teaches to trust the newest level."""
    chance, where = torch.rand(2, len(load), 1, device=load.device)
    before = torch.arange(load.shape[1], device=load.device) < where * load.shape[1]
    return SHIFT * torch.randn_like(load[:, :1]) * (before & (chance < SHIFTED))


def logarithm(scaled: Tensor, variation: Tensor) -> Tensor:
    """As `WindowScaler.logarithm`. It is part of the network, so that an exported one needs no other scaling."""
    ratios = 1 + scaled * variation
    return (ratios.clamp(min=KNEE).log() + (ratios / KNEE - 1).clamp(max=0)) / variation


def exponential(values: Tensor, variation: Tensor) -> Tensor:
    """The inverse of `logarithm`, but straight above a ratio of e, so that no forecast can overflow."""
    logs = values * variation
    bent = logs.clamp(math.log(KNEE), 1.0)
    return (bent.exp() * (1 + logs - bent) - 1) / variation
