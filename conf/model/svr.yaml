# A rival in the Pyraformer and CLSSA papers, unblended. Needs the svr extra.
name: svr
head: plain # or row
cost: 100
gamma: null
epsilon: 0.05 # of the scaled load, which spans about 5
samples: 4000
blend: false
space:
  lr: null
  weight_decay: null
  cost: {low: 0.1, high: 1000.0, log: true}
  gamma: {low: 0.001, high: 10.0, log: true}
