# @package _global_
model:
  hidden: [32, 32]
  dense: [32, 32]
  dropout: 0.1
  lr: 0.01
search:
  space:
    model.hidden.0: {low: 10, high: 48}
    model.hidden.1: {low: 10, high: 48}
    model.dense.0: {low: 10, high: 64}
    model.dense.1: {low: 10, high: 64}
    model.lr: {low: 0.001, high: 0.1, log: true}
    trainer.max_steps: {low: 150, high: 600}
