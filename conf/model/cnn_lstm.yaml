# A rival in the Pyraformer paper, at its size.
name: cnn_lstm
filters: 32
hidden: [128, 128]
dropout: 0.1
space:
  filters: {low: 16, high: 64}
  dropout: {low: 0.0, high: 0.3}
