# The regression that forgets within weeks, unblended.
name: quick
half_life: 25.0 # days after which a day counts half
penalty: 10.0 # on the slopes, times the usual error
blend: false
space:
  lr: null
  weight_decay: null
  half_life: {low: 7.0, high: 120.0, log: true}
  penalty: {low: 1.0, high: 100.0, log: true}
