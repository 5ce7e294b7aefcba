name: bilstm
hidden: 32 # in each direction; or one width a layer, as [64,32]
dense: []
dropout: 0.0
space:
  hidden: {low: 8, high: 64, step: 8}
  dropout: {low: 0.0, high: 0.3}
