name: gru
hidden: 32 # or one width a layer, as [64,32]
dense: []
dropout: 0.0
space:
  hidden: {low: 16, high: 96, step: 8}
  dropout: {low: 0.0, high: 0.3}
