"""CNN-LSTM, a rival in the Pyraformer paper."""

from collections.abc import Sequence

from torch import Tensor, nn

from lfnet.errors import require_whole
from lfnet.models.encoder import Encoder
from lfnet.models.lstm import LSTM


class CNNLSTM(Encoder):
    name = "cnn_lstm"

    def __init__(
        self,
        channels: int,
        length: int,
        filters: int = 32,
        hidden: int | Sequence[int] = (128, 128),
        dropout: float = 0.1,
    ) -> None:
        super().__init__()
        require_whole("model.filters", filters)
        self.convolution = nn.Conv1d(channels, filters, 3, padding=1)
        self.recurrent = LSTM(filters, length, hidden, dropout=dropout)
        self.context_size = self.recurrent.context_size

    def forward(self, x: Tensor) -> Tensor:
        return self.recurrent(self.convolution(x.transpose(1, 2)).relu().transpose(1, 2))  # (B, hidden)
