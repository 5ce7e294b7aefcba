# @package _global_
# Untuned, the network is the one that the paper found.
model: {filters: 77, kernel: 2, hidden: 50, lr: 0.00735}
task: {window: 19}
search:
  population: 15
  trials: 3015 # the first population and 100 iterations of about 30
  space:
    model.lr: {low: 0.001, high: 0.01}
    task.window: {low: 10, high: 50}
    model.filters: {low: 32, high: 128}
    model.kernel: {low: 2, high: 5}
    model.hidden: {low: 50, high: 100}
