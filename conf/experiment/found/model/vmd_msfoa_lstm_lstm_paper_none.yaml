# @package _global_
model: {hidden: 40, lr: 0.02323}
trainer: {max_epochs: 200}
