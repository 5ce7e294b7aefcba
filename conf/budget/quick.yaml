# @package _global_
# For the papers' experiments: counted in steps, so that a long file costs little more than a short one.
# experiment/networks/ sizes each paper's own network and its search; another model= keeps its preset.
model:
  batch_size: 32
trainer:
  max_steps: 300
search:
  trials: 8
