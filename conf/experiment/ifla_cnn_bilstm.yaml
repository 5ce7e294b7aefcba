# @package _global_
# Zhao et al. (2026): CNN-BiLSTM with perceived temperature, tuned by IFLA together with its window.
defaults:
  - shared/papers
  - _self_
  - override /budget: quick
  - override /task: one_step
  - override /decomp: none
  - override /model: cnn_bilstm
  - override /search: ifla

data:
  past: []
  perceived_temperature: auto
  split: [0.72, 0.08, 0.2]
task:
  window: 24
