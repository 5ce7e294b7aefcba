"""Attention over the allowed pairs alone, compiled for training on a CPU.

A pyramid's node attends to a handful of others. Gathering those with tensor operations copies every key and
value several times, so the pairs are walked in loops.
"""

import math
from functools import partial
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.autograd.function import once_differentiable

from lfnet.decomp.compiling import compiled
from lfnet.models.dropout import dropout_mask

# Sums may be reordered, but a NaN must still come through, so that a diverged training is noticed.
_compiled = partial(compiled, fastmath={"reassoc", "contract"})


def sparse_attention(query: Tensor, key: Tensor, value: Tensor, allowed: Tensor, dropout: float) -> Tensor:
    """`query` (B, Q, heads, size), `key` and `value` (B, N, heads, size), `allowed` (Q, N) -> as `query`."""
    rows, linked = np.nonzero(allowed.numpy())
    starts = np.searchsorted(
        rows, np.arange(len(allowed) + 1)
    )  # query i has pairs starts[i] to starts[i + 1]
    shape = (len(query), len(linked), query.shape[2])  # (B, pairs, heads)
    kept = dropout_mask(shape, dropout, query.dtype) if dropout else query.new_ones(shape)
    return _SparseAttention.apply(query, key, value, kept, starts, np.ascontiguousarray(linked))


class _SparseAttention(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, query: Tensor, key: Tensor, value: Tensor, kept: Tensor, *pairs: Any) -> Tensor:
        weights, attended = torch.empty_like(kept), query.new_zeros(query.shape)
        _forward(*pairs, *_arrays(query, key, value, kept, weights, attended))
        context.save_for_backward(query, key, value, kept, weights)
        context.pairs = pairs
        return attended

    @staticmethod
    @once_differentiable
    def backward(context: Any, d_attended: Tensor) -> tuple[Tensor | None, ...]:
        saved = context.saved_tensors
        gradients = [tensor.new_zeros(tensor.shape) for tensor in saved[:3]]
        _backward(*context.pairs, *_arrays(*saved, d_attended, *gradients))
        return *gradients, None, None, None


def _arrays(*tensors: Tensor) -> list[np.ndarray]:
    return [tensor.detach().contiguous().numpy() for tensor in tensors]


@_compiled
def _forward(
    starts: np.ndarray,
    linked: np.ndarray,
    query: np.ndarray,
    key: np.ndarray,
    value: np.ndarray,
    kept: np.ndarray,
    weights: np.ndarray,
    attended: np.ndarray,
) -> None:
    """Fills `weights`, the softmax before dropout, and adds to `attended`."""
    batch, queries, heads, size = query.shape
    real = query.dtype.type
    scale = real(1 / math.sqrt(size))
    for b in range(batch):
        for i in range(queries):
            pairs = range(starts[i], starts[i + 1])
            for h in range(heads):
                largest, total = real(-np.inf), real(0)
                for pair in pairs:
                    j, score = linked[pair], real(0)
                    for c in range(size):
                        score += query[b, i, h, c] * key[b, j, h, c]
                    weights[b, pair, h] = score
                    largest = max(largest, score)
                for pair in pairs:
                    weights[b, pair, h] = np.exp(scale * (weights[b, pair, h] - largest))
                    total += weights[b, pair, h]
                for pair in pairs:
                    weights[b, pair, h] /= total
                    j, weight = linked[pair], weights[b, pair, h] * kept[b, pair, h]
                    for c in range(size):
                        attended[b, i, h, c] += weight * value[b, j, h, c]


@_compiled
def _backward(
    starts: np.ndarray,
    linked: np.ndarray,
    query: np.ndarray,
    key: np.ndarray,
    value: np.ndarray,
    kept: np.ndarray,
    weights: np.ndarray,
    d_attended: np.ndarray,
    d_query: np.ndarray,
    d_key: np.ndarray,
    d_value: np.ndarray,
) -> None:
    """Adds to `d_query`, `d_key` and `d_value`."""
    batch, queries, heads, size = query.shape
    real = query.dtype.type
    scale = real(1 / math.sqrt(size))
    d_weights = np.empty(len(linked), query.dtype)
    for b in range(batch):
        for i in range(queries):
            pairs = range(starts[i], starts[i + 1])
            for h in range(heads):
                mean = real(0)  # of d_weights, under the weights
                for pair in pairs:
                    j, d_weight = linked[pair], real(0)
                    for c in range(size):
                        d_weight += d_attended[b, i, h, c] * value[b, j, h, c]
                    d_weights[pair] = d_weight * kept[b, pair, h]
                    mean += weights[b, pair, h] * d_weights[pair]
                for pair in pairs:
                    j, weight = linked[pair], weights[b, pair, h] * kept[b, pair, h]
                    d_score = scale * weights[b, pair, h] * (d_weights[pair] - mean)
                    for c in range(size):
                        d_query[b, i, h, c] += d_score * key[b, j, h, c]
                        d_key[b, j, h, c] += d_score * query[b, i, h, c]
                        d_value[b, j, h, c] += weight * d_attended[b, i, h, c]
