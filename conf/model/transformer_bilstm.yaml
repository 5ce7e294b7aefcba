# A rival in the Pyraformer paper, at its size.
name: transformer_bilstm
hidden: 128
layers: 2
heads: 8
dropout: 0.1
lr: 0.001
space:
  hidden: {low: 32, high: 128, step: 32}
  layers: {low: 1, high: 2}
