name: pyraformer
tcn: [32, 32] # channels of each block; [] takes the TCN out
kernel: 3
ise: 32 # hidden size of the channel gate; 0 takes it out
hidden: 32
layers: 2
heads: 4
children: null # of a node on each coarser scale; by default factors of the window's length
neighbours: 3
dropout: 0.0
space:
  hidden: {low: 16, high: 64, step: 16}
  layers: {low: 1, high: 3}
  neighbours: [3, 5]
