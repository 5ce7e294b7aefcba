# @package _global_
# With decomp=none there are no modes to give a study each.
search:
  per_mode: false
