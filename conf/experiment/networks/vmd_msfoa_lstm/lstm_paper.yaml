# @package _global_
# The paper gives no ranges, population or iterations.
model: {hidden: 64, lr: 0.01}
task: {window: 48}
search:
  population: 10
  trials: 150 # the first population and 10 iterations of 14
  space:
    model.hidden: {low: 10, high: 200}
    model.lr: {low: 0.001, high: 0.05}
    trainer.max_epochs: {low: 50, high: 300}
