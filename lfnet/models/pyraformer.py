"""TCN-ISE-Pyraformer: causal convolutions, channel gates, then attention over a pyramid of scales."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional
from torch.nn.utils.parametrizations import weight_norm

from lfnet.errors import require_number, require_whole
from lfnet.models.encoder import Encoder, require_heads, sinusoids, widths
from lfnet.models.pyramid import allowed_pairs, cone, dividing_children, scale_sizes


class TemporalBlock(nn.Module):
    """Two dilated causal convolutions and a residual path."""

    def __init__(self, inputs: int, outputs: int, kernel: int, dilation: int, dropout: float) -> None:
        super().__init__()
        self.reach = (kernel - 1) * dilation
        self.first = weight_norm(nn.Conv1d(inputs, outputs, kernel, dilation=dilation))
        self.second = weight_norm(nn.Conv1d(outputs, outputs, kernel, dilation=dilation))
        self.skip = nn.Conv1d(inputs, outputs, 1) if inputs != outputs else nn.Identity()
        self.dropout = nn.Dropout(dropout)

    def forward(self, x: Tensor) -> Tensor:  # (B, inputs, T) -> (B, outputs, T)
        y = self.dropout(self.first(functional.pad(x, (self.reach, 0))).relu())
        y = self.dropout(self.second(functional.pad(y, (self.reach, 0))).relu())
        return (y + self.skip(x)).relu()


class ChannelGate(nn.Module):
    """The paper's improved squeeze-and-excitation (ISE), which squeezes over time."""

    def __init__(self, channels: int, hidden: int) -> None:
        super().__init__()
        self.gate = nn.Sequential(
            nn.Linear(channels, hidden), nn.ReLU(), nn.Linear(hidden, channels), nn.Sigmoid()
        )

    def forward(self, x: Tensor) -> Tensor:  # (B, C, T)
        return x * self.gate(x.mean(dim=2))[:, :, None]


class Embedding(nn.Module):
    positions: Tensor

    def __init__(self, channels: int, length: int, size: int, dropout: float) -> None:
        super().__init__()
        self.convolution = nn.Conv1d(channels, size, 3, padding=1, padding_mode="circular", bias=False)
        self.register_buffer("positions", sinusoids(length, size), persistent=False)
        self.dropout = nn.Dropout(dropout)

    def forward(self, x: Tensor) -> Tensor:  # (B, C, T) -> (B, T, d)
        return self.dropout(self.convolution(x).transpose(1, 2) + self.positions)


class CoarseScales(nn.Module):
    """Coarse-scale construction (CSCM): each scale sums up the one below, through a bottleneck."""

    def __init__(self, size: int, children: Sequence[int]) -> None:
        super().__init__()
        narrow = max(1, size // 4)
        self.narrow = nn.Linear(size, narrow)
        self.convolutions = nn.ModuleList(
            nn.Conv1d(narrow, narrow, count, stride=count) for count in children
        )
        self.batch_norms = nn.ModuleList(nn.BatchNorm1d(narrow) for _ in children)
        self.widen = nn.Linear(narrow, size)
        self.norm = nn.LayerNorm(size)

    def forward(self, x: Tensor) -> Tensor:  # (B, T, d) -> (B, N, d)
        scale, coarse = self.narrow(x).transpose(1, 2), []  # (B, d/4, T)
        for convolution, norm in zip(self.convolutions, self.batch_norms, strict=True):
            scale = convolution(scale)  # (B, d/4, nodes of this scale)
            # One sample of a one-node scale has no variance, so it takes the running statistics.
            norm.train(self.training and scale.shape[0] * scale.shape[2] > 1)
            scale = functional.elu(norm(scale))
            coarse.append(scale)
        return self.norm(torch.cat([x, self.widen(torch.cat(coarse, dim=2).transpose(1, 2))], dim=1))


class PyramidAttention(nn.Module):
    """A post-norm transformer layer. `allowed` (Q, N) updates the first Q of its N nodes."""

    def __init__(self, size: int, heads: int, dropout: float) -> None:
        super().__init__()
        self.heads = heads
        self.query, self.key, self.value = (nn.Linear(size, size, bias=False) for _ in range(3))
        self.output = nn.Linear(size, size)
        for projection in (self.query, self.key, self.value, self.output):
            nn.init.xavier_uniform_(projection.weight)
        self.dropout = nn.Dropout(dropout)
        self.feed_forward = nn.Sequential(
            nn.Linear(size, size), nn.GELU(), self.dropout, nn.Linear(size, size)
        )
        self.attention_norm = nn.LayerNorm(size, eps=1e-6)
        self.feed_forward_norm = nn.LayerNorm(size, eps=1e-6)

    def forward(self, nodes: Tensor, allowed: Tensor) -> Tensor:  # (B, N, d) -> (B, Q, d)
        x = nodes[:, : allowed.shape[0]]
        query, key, value = (
            projected.unflatten(2, (self.heads, -1)).transpose(1, 2)  # (B, heads, nodes, d/heads)
            for projected in (self.query(x), self.key(nodes), self.value(nodes))
        )
        scores = (query / math.sqrt(query.shape[3])) @ key.transpose(2, 3)  # (B, heads, Q, N)
        weights = self.dropout(scores.masked_fill(~allowed, -math.inf).softmax(dim=3))
        attended = (weights @ value).transpose(1, 2).flatten(2)  # (B, Q, d)
        x = self.attention_norm(x + self.dropout(self.output(attended)))
        return self.feed_forward_norm(x + self.dropout(self.feed_forward(x)))


class Pyraformer(Encoder):
    """The context is the last node of every scale. `tcn=[]`, `ise=0` and `layers=0` take those parts out;
    `neighbours=None` lets every node attend to all.

    A layer moves information one hop, so each computes only the nodes that can still reach the context.
    That is exact: outputs and gradients equal those of attention over all nodes.
    """

    name = "pyraformer"
    order: Tensor
    allowed: Tensor

    def __init__(
        self,
        channels: int,
        length: int,
        tcn: int | Sequence[int] = (32, 32),
        kernel: int = 3,
        ise: int = 32,
        hidden: int = 32,
        layers: int = 2,
        heads: int = 4,
        children: int | Sequence[int] | None = None,
        neighbours: int | None = 3,
        dropout: float = 0.0,
    ) -> None:
        super().__init__()
        require_heads(hidden, heads)
        for name, value, least in (("kernel", kernel, 1), ("layers", layers, 0), ("ise", ise, 0)):
            require_whole(f"model.{name}", value, least)
        require_number("model.dropout", dropout, most=0.95)
        children = widths("model.children", children or dividing_children(length))
        sizes = [channels, *widths("model.tcn", tcn)]
        blocks = (TemporalBlock(a, b, kernel, 2**j, dropout) for j, (a, b) in enumerate(pairwise(sizes)))
        self.tcn = nn.Sequential(*blocks)
        self.ise = ChannelGate(sizes[-1], ise) if ise else nn.Identity()
        self.context_size = sizes[-1]
        self.layers = nn.ModuleList(PyramidAttention(hidden, heads, dropout) for _ in range(layers))
        if not layers:
            return
        self.embedding = Embedding(sizes[-1], length, hidden, dropout)
        self.scales = CoarseScales(hidden, children)

        allowed = allowed_pairs(length, children, neighbours)
        reach = cone(allowed, np.cumsum(scale_sizes(length, children)) - 1, layers)
        self.counts = [
            len(nodes) for nodes in reversed(reach)
        ]  # nodes going into each layer, and out of the last
        self.register_buffer("order", torch.as_tensor(reach[-1]), persistent=False)
        self.register_buffer(
            "allowed", torch.as_tensor(allowed[np.ix_(reach[-1], reach[-1])]), persistent=False
        )
        self.context_size = hidden * self.counts[-1]

    def nodes(self, x: Tensor) -> Tensor:  # (B, T, channels) -> (B, N, d)
        return self.scales(self.embedding(self.ise(self.tcn(x.transpose(1, 2)))))

    def forward(self, x: Tensor) -> Tensor:
        if not self.layers:
            return self.ise(self.tcn(x.transpose(1, 2)))[:, :, -1]  # (B, channels of the last block)
        nodes = self.nodes(x).index_select(1, self.order)  # nearest to the context first
        for layer, (inputs, outputs) in zip(self.layers, pairwise(self.counts), strict=True):
            nodes = layer(nodes, self.allowed[:outputs, :inputs])  # (B, outputs, d)
        return nodes.flatten(1)  # (B, scales × d)
