"""The back-propagation network, a rival in the CLSSA paper: one hidden layer of sigmoids."""

from torch import Tensor, nn

from lfnet.errors import require_whole
from lfnet.models.encoder import Encoder


class BP(Encoder):
    name = "bp"

    def __init__(self, channels: int, length: int, hidden: int = 5) -> None:
        super().__init__()
        require_whole("model.hidden", hidden)
        self.layer = nn.Linear(length * channels, hidden)
        self.context_size = hidden

    def forward(self, x: Tensor) -> Tensor:
        return self.layer(x.flatten(1)).sigmoid()  # (B, hidden)
