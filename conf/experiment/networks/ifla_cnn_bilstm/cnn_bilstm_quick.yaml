# @package _global_
search:
  space:
    model.lr: {low: 0.001, high: 0.01}
    task.window: {low: 10, high: 50}
    model.filters: {low: 16, high: 64}
    model.kernel: {low: 2, high: 5}
    model.hidden: {low: 16, high: 48}
