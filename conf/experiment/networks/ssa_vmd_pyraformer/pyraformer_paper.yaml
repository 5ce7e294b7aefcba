# @package _global_
model: {tcn: [32, 64, 128], ise: 128, hidden: 128, layers: 4, heads: 8, dropout: 0.1, lr: 0.001, batch_size: 256}
trainer: {max_epochs: 50}
