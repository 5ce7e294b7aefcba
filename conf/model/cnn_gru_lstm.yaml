# A rival in the NRBO paper, which gives no sizes.
name: cnn_gru_lstm
filters: 32
hidden: 64
attention: false
dropout: 0.1
space:
  filters: {low: 16, high: 64}
  hidden: {low: 16, high: 96}
