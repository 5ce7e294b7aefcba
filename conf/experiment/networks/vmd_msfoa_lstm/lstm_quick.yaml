# @package _global_
model: {hidden: 24, lr: 0.01}
trainer: {max_steps: 600}
search:
  space:
    model.hidden: {low: 10, high: 40}
    model.lr: {low: 0.001, high: 0.05}
    trainer.max_steps: {low: 400, high: 900}
