# The size that the MSFOA paper found.
name: lstm
hidden: 40
dense: []
dropout: 0.0
space:
  hidden: {low: 16, high: 96, step: 8}
  dropout: {low: 0.0, high: 0.3}
