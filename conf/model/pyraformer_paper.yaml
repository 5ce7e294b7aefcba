# The size and the rate of the Pyraformer paper.
name: pyraformer
tcn: [32, 64, 128]
kernel: 3
ise: 128
hidden: 128
layers: 4
heads: 8
children: null
neighbours: 3
dropout: 0.1
lr: 0.001
space:
  lr: {low: 1.0e-4, high: 0.005, log: true}
  layers: {low: 2, high: 6}
  dropout: {low: 0.0, high: 0.3}
