# @package _global_
# Zhang and Li (2025): TCN-ISE-Pyraformer on the modes of a VMD. The sparrow search tunes the VMD alone.
defaults:
  - shared/papers
  - _self_
  - override /budget: quick
  - override /task: one_step
  - override /decomp: ssa_vmd
  - override /model: pyraformer
  - override /search: null # so that search=none can say: not the sparrow search either

data:
  fill: ffill
  outliers: true
  select: 3 # the paper's fourth input, the time of day, is always there
  split: [0.7, 0.2, 0.1]
task:
  window: 48
