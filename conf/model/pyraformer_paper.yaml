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
