"""A plain bidirectional LSTM."""

from lfnet.models.lstm import LSTM


class BiLSTM(LSTM):
    """As the LSTM, with `hidden` units in each direction. Reading backwards leaks nothing: the window is all past."""

    name = "bilstm"
    directions = 2
