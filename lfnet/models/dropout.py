"""Dropout with cheap random numbers. On a CPU, torch's own masks cost as much as a wide linear layer."""

import math
from collections.abc import Sequence

import torch
from torch import Tensor, nn

LEVELS = 2**16  # each unit gets 16 random bits, so the rate is rounded to a multiple of 1 / LEVELS


def dropout_mask(shape: Sequence[int], rate: float, dtype: torch.dtype) -> Tensor:
    """Zeros at the `rate`, and elsewhere the factor that makes the mean 1. Drawn by torch's generator."""
    count, dropped = math.prod(shape), round(rate * LEVELS)
    words = torch.empty(-(-count // 4), dtype=torch.int64).random_(-(2**63), None)  # all 64 bits
    # Compared as floats and in place, since a tensor of booleans is many times slower to make and to apply.
    kept = words.view(torch.int16)[:count].float().ge_(dropped - LEVELS // 2)
    return kept.to(dtype).mul_(LEVELS / (LEVELS - dropped)).view(*shape)


class Dropout(nn.Dropout):
    """For rates below 1. Other devices keep torch's own, which is one fused kernel there."""

    def forward(self, x: Tensor) -> Tensor:
        if self.training and self.p and x.is_cpu:
            return x * dropout_mask(x.shape, self.p, x.dtype)
        return super().forward(x)
