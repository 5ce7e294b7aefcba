# @package _global_
model:
  hidden: [64, 64]
  dense: [64, 64]
  dropout: 0.1
  lr: 0.01
  batch_size: 256
trainer: {max_epochs: 50}
search:
  population: 20
  trials: 1020 # the first population and 50 iterations
  space:
    model.hidden.0: {low: 10, high: 300}
    model.hidden.1: {low: 10, high: 300}
    model.dense.0: {low: 10, high: 300}
    model.dense.1: {low: 10, high: 300}
    model.lr: {low: 0.001, high: 0.1}
    trainer.max_epochs: {low: 10, high: 150}
