# @package _global_
# What the five papers' pipelines have in common.
model:
  head: plain
  loss: mse
  optimizer: adam
  weight_decay: 0.0
  blend: false
  adapt: false
  update: 0
data:
  fill: periodic # no paper has a model of its own for gaps
decomp:
  space: null # no paper tunes its decomposition by forecast error
search:
  objective: rmse
