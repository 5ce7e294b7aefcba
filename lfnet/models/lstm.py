"""The LSTM of the MSFOA, NRBO and CLSSA papers."""

from collections.abc import Sequence
from itertools import pairwise

from torch import Tensor, nn

from lfnet.errors import LfnetError, require_number
from lfnet.models.encoder import Encoder, widths


class LSTM(Encoder):
    """Recurrent layers of the widths `hidden`, read at the last step, then ReLU layers of the widths `dense`."""

    name = "lstm"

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
        sizes = [recurrent[-1], *widths("model.dense", dense)]
        self.recurrent = nn.ModuleList(
            nn.LSTM(a, b, batch_first=True) for a, b in pairwise([channels, *recurrent])
        )
        self.dropout = nn.Dropout(dropout)
        self.dense = nn.Sequential(*(nn.Sequential(nn.Linear(a, b), nn.ReLU()) for a, b in pairwise(sizes)))
        self.context_size = sizes[-1]

    def forward(self, x: Tensor) -> Tensor:
        for layer in self.recurrent:
            x = self.dropout(layer(x)[0])  # (B, T, hidden)
        return self.dense(x[:, -1])  # (B, context_size)
