defaults: [cnn_gru_lstm, _self_]
attention: true
