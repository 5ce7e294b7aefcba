# The last load, unblended.
name: persistence
blend: false
space:
  lr: null
  weight_decay: null
