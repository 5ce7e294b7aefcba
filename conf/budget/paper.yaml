# @package _global_
# For the papers' experiments: their own sizes, epochs and searches, with up to thousands of trainings.
model:
  schedule: constant
trainer:
  max_epochs: 100
search:
  trials: 100
