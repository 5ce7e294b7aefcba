# @package _global_
# He et al. (2026): an LSTM for each mode of the improved FMD, each tuned by an NRBO search of its own.
defaults:
  - shared/papers
  - _self_
  - override /budget: quick
  - override /task: one_step
  - override /decomp: fmd
  - override /model: lstm
  - override /search: nrbo

strategy: per_mode
data:
  known: []
  past: []
  outliers: true
  split: [0.81, 0.09, 0.1]
task:
  window: 24
search:
  per_mode: true
