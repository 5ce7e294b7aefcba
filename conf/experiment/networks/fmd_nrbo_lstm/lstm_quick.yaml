# @package _global_
model: {hidden: 32, lr: 0.005}
search:
  space:
    model.hidden: {low: 10, high: 48}
    model.lr: {low: 0.005, high: 0.05}
    model.weight_decay: {low: 1.0e-6, high: 0.005, log: true}
