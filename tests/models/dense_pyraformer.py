"""The reference for `Pyraformer`: torch's stock layers, and masked attention over all nodes.

Both have the same state dict.
"""

from itertools import pairwise

import numpy as np
import torch
from torch import nn
from torch.nn import functional
from torch.nn.utils.parametrizations import weight_norm

from lfnet.models.encoder import sinusoids
from lfnet.models.pyramid import allowed_pairs, dividing_children, scale_sizes
from lfnet.models.settings import ModelSettings
from lfnet.presets import preset


class Block(nn.Module):
    def __init__(self, inputs, outputs, kernel, dilation, dropout):
        super().__init__()
        self.padding = ((kernel - 1) * dilation, 0)
        self.first = weight_norm(nn.Conv1d(inputs, outputs, kernel, dilation=dilation))
        self.second = weight_norm(nn.Conv1d(outputs, outputs, kernel, dilation=dilation))
        self.skip = nn.Conv1d(inputs, outputs, 1) if inputs != outputs else nn.Identity()
        self.dropout = nn.Dropout(dropout)

    def forward(self, x):  # (B, inputs, T) -> (B, outputs, T)
        y = self.dropout(self.first(functional.pad(x, self.padding)).relu())
        y = self.dropout(self.second(functional.pad(y, self.padding)).relu())
        return (y + self.skip(x)).relu()


class Gate(nn.Module):
    def __init__(self, channels, hidden):
        super().__init__()
        self.gate = nn.Sequential(
            nn.Linear(channels, hidden), nn.ReLU(), nn.Linear(hidden, channels), nn.Sigmoid()
        )

    def forward(self, x):  # (B, C, T)
        return x * self.gate(x.mean(dim=2))[:, :, None]


class Embedding(nn.Module):
    def __init__(self, channels, length, size, dropout):
        super().__init__()
        self.convolution = nn.Conv1d(channels, size, 3, padding=1, padding_mode="circular", bias=False)
        self.register_buffer("positions", sinusoids(length, size), persistent=False)
        self.dropout = nn.Dropout(dropout)

    def forward(self, x):  # (B, C, T) -> (B, T, d)
        return self.dropout(self.convolution(x).transpose(1, 2) + self.positions)


class Scales(nn.Module):
    def __init__(self, size, children):
        super().__init__()
        narrow = max(1, size // 4)
        self.narrow = nn.Linear(size, narrow)
        self.convolutions = nn.ModuleList(
            nn.Conv1d(narrow, narrow, count, stride=count) for count in children
        )
        self.batch_norms = nn.ModuleList(nn.BatchNorm1d(narrow) for _ in children)
        self.widen = nn.Linear(narrow, size)
        self.norm = nn.LayerNorm(size)

    def forward(self, x):  # (B, T, d) -> (B, N, d)
        scale, coarse = self.narrow(x).transpose(1, 2), []  # (B, d/4, T)
        for convolution, norm in zip(self.convolutions, self.batch_norms, strict=True):
            scale = functional.elu(norm(convolution(scale)))
            coarse.append(scale)
        return self.norm(torch.cat([x, self.widen(torch.cat(coarse, dim=2).transpose(1, 2))], dim=1))


class Layer(nn.Module):
    def __init__(self, size, heads, dropout):
        super().__init__()
        self.heads = heads
        self.query, self.key, self.value = (nn.Linear(size, size, bias=False) for _ in range(3))
        self.output = nn.Linear(size, size)
        self.dropout = nn.Dropout(dropout)
        self.feed_forward = nn.Sequential(
            nn.Linear(size, size), nn.GELU(), self.dropout, nn.Linear(size, size)
        )
        self.attention_norm = nn.LayerNorm(size, eps=1e-6)
        self.feed_forward_norm = nn.LayerNorm(size, eps=1e-6)

    def forward(self, x, allowed):  # (B, N, d), (N, N) -> (B, N, d)
        query, key, value = (
            project(x).unflatten(2, (self.heads, -1)).transpose(1, 2)  # (B, heads, N, d/heads)
            for project in (self.query, self.key, self.value)
        )
        attended = functional.scaled_dot_product_attention(
            query, key, value, allowed, dropout_p=self.dropout.p if self.training else 0.0
        )
        x = self.attention_norm(x + self.dropout(self.output(attended.transpose(1, 2).flatten(2))))
        return self.feed_forward_norm(x + self.dropout(self.feed_forward(x)))


class DensePyraformer(nn.Module):
    def __init__(
        self, channels, length, *, tcn, kernel, ise, hidden, layers, heads, children, neighbours, dropout
    ):
        super().__init__()
        children, sizes = children or dividing_children(length), [channels, *tcn]
        blocks = (Block(a, b, kernel, 2**j, dropout) for j, (a, b) in enumerate(pairwise(sizes)))
        self.tcn = nn.Sequential(*blocks)
        self.ise = Gate(sizes[-1], ise) if ise else nn.Identity()
        self.layers = nn.ModuleList(Layer(hidden, heads, dropout) for _ in range(layers))
        if layers:
            self.embedding = Embedding(sizes[-1], length, hidden, dropout)
            self.scales = Scales(hidden, children)
        allowed = torch.as_tensor(allowed_pairs(length, children, neighbours))
        self.register_buffer("allowed", allowed, persistent=False)
        self.last_nodes = (np.cumsum(scale_sizes(length, children)) - 1).tolist()

    def forward(self, x):  # (B, T, channels) -> (B, context)
        x = self.ise(self.tcn(x.transpose(1, 2)))
        if not self.layers:
            return x[:, :, -1]
        nodes = self.scales(self.embedding(x))  # (B, N, d)
        for layer in self.layers:
            nodes = layer(nodes, self.allowed)
        return nodes[:, self.last_nodes].flatten(1)


def options_of(name):
    """The encoder's arguments in a preset."""
    return dict(ModelSettings.parse(preset("model", name)).encoder)


def dense_twin(model, channels, length, options):
    """With the weights of `model`."""
    twin = DensePyraformer(channels, length, **options).to(next(model.parameters()).dtype)
    twin.load_state_dict(model.state_dict())
    return twin
