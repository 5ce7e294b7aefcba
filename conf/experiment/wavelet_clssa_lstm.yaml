# @package _global_
# Ji and Fan (2023): wavelet denoising, then two LSTM layers and two dense ones, tuned by CLSSA.
defaults:
  - shared/papers
  - _self_
  - override /budget: quick
  - override /task: one_step
  - override /decomp: wavelet
  - override /model: lstm
  - override /search: clssa

data:
  past: []
  weekly_lags: true
  split: [0.825, 0.09, 0.085]
task:
  window: 48
