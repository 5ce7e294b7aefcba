# @package _global_
model: {hidden: 64, lr: 0.005}
search:
  population: 5
  trials: 255 # for each mode: the first population and 50 iterations
  space:
    model.hidden: {low: 10, high: 200}
    model.lr: {low: 0.005, high: 0.05}
    model.weight_decay: {low: 1.0e-6, high: 0.005}
