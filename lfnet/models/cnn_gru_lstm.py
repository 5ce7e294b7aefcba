"""CNN-GRU-LSTM, with or without attention: rivals in the NRBO paper, which gives only their names."""

from torch import Tensor, nn

from lfnet.errors import require_choice, require_number, require_whole
from lfnet.models.encoder import Encoder


class CNNGRULSTM(Encoder):
    """The context is the last step, or with `attention` a learned weighting of all steps."""

    name = "cnn_gru_lstm"

    def __init__(
        self,
        channels: int,
        length: int,
        filters: int = 32,
        hidden: int = 64,
        attention: bool = False,
        dropout: float = 0.1,
    ) -> None:
        super().__init__()
        require_whole("model.filters", filters)
        require_whole("model.hidden", hidden)
        require_choice("model.attention setting", attention, (True, False))
        require_number("model.dropout", dropout, most=0.95)
        self.convolution = nn.Conv1d(channels, filters, 3, padding=1)
        self.gru = nn.GRU(filters, hidden, batch_first=True)
        self.lstm = nn.LSTM(hidden, hidden, batch_first=True)
        self.dropout = nn.Dropout(dropout)
        self.score = (
            nn.Sequential(nn.Linear(hidden, hidden), nn.Tanh(), nn.Linear(hidden, 1, bias=False))
            if attention
            else None
        )
        self.context_size = hidden

    def forward(self, x: Tensor) -> Tensor:
        x = self.convolution(x.transpose(1, 2)).relu().transpose(1, 2)  # (B, T, filters)
        x = self.dropout(self.lstm(self.dropout(self.gru(x)[0]))[0])  # (B, T, hidden)
        return x[:, -1] if self.score is None else (self.score(x).softmax(dim=1) * x).sum(dim=1)
