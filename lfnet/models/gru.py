"""A plain GRU, the usual rival of an LSTM."""

from torch import nn

from lfnet.models.lstm import LSTM


class GRU(LSTM):
    """As the LSTM, with gated recurrent units for its cells."""

    name = "gru"
    cell = nn.GRU
