# The load a week earlier, unblended.
name: seasonal_naive
blend: false
space:
  lr: null
  weight_decay: null
