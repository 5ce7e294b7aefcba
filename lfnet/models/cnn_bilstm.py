"""The CNN-BiLSTM of the IFLA paper."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from lfnet.errors import require_whole
from lfnet.models.encoder import Encoder


class CNNBiLSTM(Encoder):
    """A convolution, then an LSTM in each direction. Reading backwards leaks nothing: the window is all past."""

    name = "cnn_bilstm"

    def __init__(
        self, channels: int, length: int, filters: int = 32, kernel: int = 2, hidden: int = 24
    ) -> None:
        super().__init__()
        for name, value in (("filters", filters), ("kernel", kernel), ("hidden", hidden)):
            require_whole(f"model.{name}", value)
        self.kernel = kernel
        self.convolution = nn.Conv1d(channels, filters, kernel)
        self.recurrent = nn.LSTM(filters, hidden, batch_first=True, bidirectional=True)
        self.context_size = 2 * hidden

    def forward(self, x: Tensor) -> Tensor:
        x = functional.pad(x.transpose(1, 2), (self.kernel - 1, 0))  # (B, channels, T + kernel - 1)
        x = self.convolution(x).relu().transpose(1, 2)  # (B, T, filters)
        _, (final, _) = self.recurrent(x)  # (2, B, hidden): each direction after the whole window
        return torch.cat([final[0], final[1]], dim=1)  # (B, 2 hidden)
