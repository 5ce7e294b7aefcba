# @package _global_
# For the papers' experiments: their own sizes, epochs and searches, which take hours to days on a CPU.
model:
  schedule: constant
trainer:
  max_epochs: 100
search:
  trials: 100
