name: lstm
hidden: 32 # or one width a layer, as [64,32]
dense: []
dropout: 0.0
