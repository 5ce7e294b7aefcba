# @package _global_
# In the paper's first case. In its second, alpha was 1888.
decomp: {min_modes: 4, max_modes: 4, min_alpha: 5000, max_alpha: 5000}
