"""The LSTM of the MSFOA, NRBO and CLSSA papers."""

from collections.abc import Sequence
from itertools import pairwise
from typing import ClassVar

import torch
from torch import Tensor, nn

from lfnet.errors import LfnetError, require_number
from lfnet.models.encoder import Encoder, widths


class LSTM(Encoder):
    """Recurrent layers of the widths `hidden`, read at the last step, then ReLU layers of the widths `dense`."""

    name = "lstm"
    cell: ClassVar[type[nn.LSTM | nn.GRU]] = nn.LSTM
    directions: ClassVar[int] = 1

    def __init__(
        self,
        channels: int,
        length: int,
        hidden: int | Sequence[int] = 32,
        dense: int | Sequence[int] = (),
        dropout: float = 0.0,
    ) -> None:
        super().__init__()
        require_number("model.dropout", dropout, most=0.95)
        recurrent = widths("model.hidden", hidden)
        if not recurrent:
            raise LfnetError("model.hidden needs at least one width, such as 32 or [64,32].")
        *inputs, output = channels, *(self.directions * width for width in recurrent)
        sizes = [output, *widths("model.dense", dense)]
        self.recurrent = nn.ModuleList(
            self.cell(a, b, batch_first=True, bidirectional=self.directions == 2)
            for a, b in zip(inputs, recurrent, strict=True)
        )
        self.dropout = nn.Dropout(dropout)
        self.dense = nn.Sequential(*(nn.Sequential(nn.Linear(a, b), nn.ReLU()) for a, b in pairwise(sizes)))
        self.context_size = sizes[-1]

    def forward(self, x: Tensor) -> Tensor:
        for layer in self.recurrent:
            x = self.dropout(layer(x)[0])  # (B, T, directions × hidden)
        if self.directions == 1:
            return self.dense(x[:, -1])  # (B, context_size)
        half = self.recurrent[-1].hidden_size  # the backward half has read the whole window at the first step
        return self.dense(torch.cat([x[:, -1, :half], x[:, 0, half:]], dim=1))
