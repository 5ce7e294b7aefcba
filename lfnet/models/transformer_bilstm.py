"""Transformer-BiLSTM, a rival in the Pyraformer paper."""

import torch
from torch import Tensor, nn

from lfnet.errors import require_number, require_whole
from lfnet.models.encoder import Encoder, require_heads, sinusoids


class TransformerBiLSTM(Encoder):
    """`layers` of unmasked attention, then as many of bidirectional LSTM."""

    name = "transformer_bilstm"
    positions: Tensor

    def __init__(
        self,
        channels: int,
        length: int,
        hidden: int = 128,
        layers: int = 2,
        heads: int = 8,
        dropout: float = 0.1,
    ) -> None:
        super().__init__()
        require_heads(hidden, heads)
        require_whole("model.layers", layers)
        require_number("model.dropout", dropout, most=0.95)
        self.embedding = nn.Linear(channels, hidden)
        self.register_buffer("positions", sinusoids(length, hidden), persistent=False)
        self.attention = nn.Sequential(
            *(
                nn.TransformerEncoderLayer(hidden, heads, 4 * hidden, dropout, batch_first=True)
                for _ in range(layers)
            )
        )
        self.recurrent = nn.LSTM(hidden, hidden, layers, batch_first=True, bidirectional=True)
        self.context_size = 2 * hidden

    def forward(self, x: Tensor) -> Tensor:
        _, (final, _) = self.recurrent(
            self.attention(self.embedding(x) + self.positions)
        )  # (2 layers, B, hidden)
        return torch.cat([final[-2], final[-1]], dim=1)
