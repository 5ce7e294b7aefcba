# @package _global_
# Yang and Liu (2026): an LSTM for each mode of VMD, all with the settings that MSFOA finds for their sum.
defaults:
  - shared/papers
  - _self_
  - override /budget: quick
  - override /task: one_step
  - override /decomp: vmd
  - override /model: lstm
  - override /search: msfoa

strategy: per_mode
data:
  known: []
  past: []
  split: [0.63, 0.07, 0.3]
task:
  window: 12 # the paper states none
