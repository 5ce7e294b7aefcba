"""TCN-ISE-Pyraformer: causal convolutions, channel gates, then attention over a pyramid of scales."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from itertools import pairwise
from typing import cast

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from lfnet.errors import require_number, require_whole
from lfnet.models.dropout import Dropout
from lfnet.models.encoder import Encoder, require_heads, sinusoids, widths
from lfnet.models.pyramid import allowed_pairs, cone, dividing_children, scale_sizes


class NormedConvolution(nn.Module):
    """Weights as a length and a direction. Torch's own `weight_norm` cannot be sent to another process."""

    def __init__(self, inputs: int, outputs: int, kernel: int, dilation: int) -> None:
        super().__init__()
        plain = nn.Conv1d(inputs, outputs, kernel, dilation=dilation)
        self.bias, self.dilation = plain.bias, plain.dilation
        length = nn.Parameter(torch.norm_except_dim(plain.weight.detach()))
        # Under torch's names, which stored models and checkpoints have.
        factors = nn.ParameterDict({"original0": length, "original1": plain.weight})
        self.parametrizations = nn.ModuleDict({"weight": factors})

    @property
    def weight(self) -> Tensor:  # (outputs, inputs, kernel)
        length, direction = self.parametrizations["weight"].parameters()
        return torch._weight_norm(direction, length, 0)


def convolve(layer: nn.Conv1d | NormedConvolution, x: Tensor, padding: int = 0) -> Tensor:
    """(B, T, inputs) -> (B, T', outputs), as an image of one row: only images may have their channels last."""
    image, weight = x.unsqueeze(1).permute(0, 3, 1, 2), layer.weight.unsqueeze(2)  # (B, inputs, 1, T)
    y = functional.conv2d(image, weight, layer.bias, padding=(0, padding), dilation=(1, layer.dilation[0]))
    return y.permute(0, 2, 3, 1).squeeze(1)


def merge(layer: nn.Conv1d, x: Tensor) -> Tensor:  # (B, T, inputs) -> (B, T // kernel, outputs)
    """A convolution whose stride is its kernel, as the matrix product that it is."""
    kernel = layer.kernel_size[0]
    groups = x[:, : x.shape[1] // kernel * kernel].unflatten(1, (-1, kernel)).flatten(2)
    return functional.linear(groups, layer.weight.transpose(1, 2).flatten(1), layer.bias)


class TemporalBlock(nn.Module):
    """Two dilated causal convolutions and a residual path."""

    def __init__(self, inputs: int, outputs: int, kernel: int, dilation: int, dropout: float) -> None:
        super().__init__()
        self.reach = (kernel - 1) * dilation
        self.first = NormedConvolution(inputs, outputs, kernel, dilation)
        self.second = NormedConvolution(outputs, outputs, kernel, dilation)
        self.skip = nn.Conv1d(inputs, outputs, 1) if inputs != outputs else nn.Identity()
        self.dropout = Dropout(dropout)

    def forward(self, x: Tensor) -> Tensor:  # (B, inputs, T) -> (B, outputs, T)
        y = x = x.transpose(1, 2)  # (B, T, inputs), which is its order in memory
        for layer in (self.first, self.second):
            y = self.dropout(convolve(layer, y, self.reach)[:, : x.shape[1]].relu())  # none sees a later step
        skipped = merge(self.skip, x) if isinstance(self.skip, nn.Conv1d) else x
        return (y + skipped).relu_().transpose(1, 2)


class ChannelGate(nn.Module):
    """The paper's improved squeeze-and-excitation (ISE), which squeezes over time."""

    def __init__(self, channels: int, hidden: int) -> None:
        super().__init__()
        self.gate = nn.Sequential(
            nn.Linear(channels, hidden), nn.ReLU(), nn.Linear(hidden, channels), nn.Sigmoid()
        )

    def forward(self, x: Tensor) -> Tensor:  # (B, C, T)
        x = x.transpose(1, 2)  # (B, T, C), so that the gradient too has its channels last
        return (x * self.gate(x.sum(dim=1) / x.shape[1])[:, None]).transpose(1, 2)


class Embedding(nn.Module):
    positions: Tensor

    def __init__(self, channels: int, length: int, size: int, dropout: float) -> None:
        super().__init__()
        self.convolution = nn.Conv1d(channels, size, 3, bias=False)
        self.register_buffer("positions", sinusoids(length, size), persistent=False)
        self.dropout = Dropout(dropout)

    def forward(self, x: Tensor) -> Tensor:  # (B, C, T) -> (B, T, d)
        x = x.transpose(1, 2)
        circle = torch.cat([x[:, -1:], x, x[:, :1]], dim=1)  # (B, T + 2, C)
        return self.dropout(convolve(self.convolution, circle) + self.positions)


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

    def forward(self, x: Tensor, wanted: Tensor | None = None) -> Tensor:  # (B, T, d) -> (B, N or wanted, d)
        scale, coarse = self.narrow(x), []  # (B, T, d/4)
        for convolution, norm in zip(self.convolutions, self.batch_norms, strict=True):
            scale = merge(cast(nn.Conv1d, convolution), scale)  # (B, nodes of this scale, d/4)
            # One sample of a one-node scale has no variance, so it takes the running statistics.
            norm.train(self.training and scale.shape[0] * scale.shape[1] > 1)
            scale = functional.elu(norm(scale.flatten(0, 1))).view_as(scale)
            coarse.append(scale)
        nodes = torch.cat([x, self.widen(torch.cat(coarse, dim=1))], dim=1)  # (B, N, d)
        return self.norm(nodes if wanted is None else nodes.index_select(1, wanted))


class PyramidAttention(nn.Module):
    """A post-norm transformer layer. `allowed` (Q, N) updates the first Q of its N nodes."""

    def __init__(self, size: int, heads: int, dropout: float) -> None:
        super().__init__()
        self.heads = heads
        self.query, self.key, self.value = (nn.Linear(size, size, bias=False) for _ in range(3))
        self.output = nn.Linear(size, size)
        for projection in (self.query, self.key, self.value, self.output):
            nn.init.xavier_uniform_(projection.weight)
        self.dropout = Dropout(dropout)
        self.feed_forward = nn.Sequential(
            nn.Linear(size, size), nn.GELU(), self.dropout, nn.Linear(size, size)
        )
        self.attention_norm = nn.LayerNorm(size, eps=1e-6)
        self.feed_forward_norm = nn.LayerNorm(size, eps=1e-6)

    def forward(self, nodes: Tensor, allowed: Tensor) -> Tensor:  # (B, N, d) -> (B, Q, d)
        x = nodes if allowed.shape[0] == allowed.shape[1] else nodes[:, : allowed.shape[0]].contiguous()
        query, key, value = (
            projected.unflatten(2, (self.heads, -1))  # (B, nodes, heads, d/heads)
            for projected in (self.query(x), self.key(nodes), self.value(nodes))
        )
        attended = self.attend(query, key, value, allowed).flatten(2)  # (B, Q, d)
        x = self.attention_norm(x + self.dropout(self.output(attended)))
        return self.feed_forward_norm(x + self.dropout(self.feed_forward(x)))

    def attend(self, query: Tensor, key: Tensor, value: Tensor, allowed: Tensor) -> Tensor:
        dropout = self.dropout.p if self.training else 0.0
        compiled = self.training and query.is_cpu and query.dtype in (torch.float32, torch.float64)
        if compiled and not allowed.all():
            from lfnet.models.sparse_attention import sparse_attention  # here, so that serving needs no numba

            return sparse_attention(query, key, value, allowed, dropout)
        query, key, value = (x.transpose(1, 2) for x in (query, key, value))  # (B, heads, nodes, d/heads)
        return functional.scaled_dot_product_attention(query, key, value, allowed, dropout).transpose(1, 2)

    def weights(self, nodes: Tensor, allowed: Tensor) -> Tensor:  # (B, N, d) -> (B, heads, Q, N)
        """The softmax, which neither way to `attend` gives out."""
        query = self.query(nodes[:, : len(allowed)]).unflatten(2, (self.heads, -1))  # (B, Q, heads, d/heads)
        key = self.key(nodes).unflatten(2, (self.heads, -1))  # (B, N, heads, d/heads)
        scores = torch.einsum("bqhc,bnhc->bhqn", query, key) / query.shape[3] ** 0.5
        return scores.masked_fill(~allowed, -torch.inf).softmax(dim=3)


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
        self.last_nodes = np.cumsum(scale_sizes(length, children)) - 1
        reach = cone(allowed, self.last_nodes, layers)
        # How many nodes go into each layer, and out of the last.
        self.counts = [len(nodes) for nodes in reversed(reach)]
        self.register_buffer("order", torch.as_tensor(reach[-1]), persistent=False)
        self.register_buffer(
            "allowed", torch.as_tensor(allowed[np.ix_(reach[-1], reach[-1])]), persistent=False
        )
        self.context_size = hidden * self.counts[-1]

    def nodes(self, x: Tensor, wanted: Tensor | None = None) -> Tensor:  # (B, T, channels) -> (B, N, d)
        return self.scales(self.embedding(self.ise(self.tcn(x.transpose(1, 2)))), wanted)

    def forward(self, x: Tensor) -> Tensor:
        if not self.layers:
            return self.ise(self.tcn(x.transpose(1, 2)))[:, :, -1]  # (B, channels of the last block)
        nodes = self.nodes(x, self.order)  # nearest to the context first
        for layer, (inputs, outputs) in zip(self.layers, pairwise(self.counts), strict=True):
            nodes = layer(nodes, self.allowed[:outputs, :inputs])  # (B, outputs, d)
        return nodes.flatten(1)  # (B, scales × d)

    @contextmanager
    def recording(self) -> Iterator[tuple[list[Tensor], list[Tensor]]]:
        """Yields two lists that a forward pass fills: each layer's attention, and the gate (B, channels).

        Attention is (scales, scales): the share that each scale's last node, which the head reads, gives to each
        scale, finest first, as a mean over the batch and the heads.
        """
        shares: list[Tensor] = []
        gates: list[Tensor] = []

        def by_scale(layer: PyramidAttention, inputs: tuple[Tensor, Tensor]) -> None:
            (nodes, allowed), count = inputs, len(self.last_nodes)
            weights = layer.weights(nodes, allowed[:count]).mean(dim=(0, 1))  # (scales, N)
            scales = np.searchsorted(self.last_nodes, self.order[: nodes.shape[1]].tolist())  # (N,)
            shares.append(weights @ weights.new_tensor(np.eye(count)[scales]))

        with ExitStack() as hooks:
            for layer in self.layers:
                hooks.enter_context(layer.register_forward_pre_hook(by_scale))
            if isinstance(self.ise, ChannelGate):
                hooks.enter_context(self.ise.gate.register_forward_hook(lambda _, __, y: gates.append(y)))
            yield shares, gates
