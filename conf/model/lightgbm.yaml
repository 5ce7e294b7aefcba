# Gradient boosting on engineered features, unblended. Needs the lightgbm extra.
name: lightgbm
trees: 1200
leaves: 63
lr: 0.03
loss: mse
blend: false
space:
  weight_decay: null
  lr: {low: 0.01, high: 0.1, log: true}
  leaves: {low: 7, high: 127, log: true}
