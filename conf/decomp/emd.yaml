name: emd
edges: [0.001, 0.01, 0.1] # of the groups, in sample entropy
space:
  edges.0: {low: 3.0e-4, high: 0.003, log: true}
  edges.1: {low: 0.004, high: 0.03, log: true}
  edges.2: {low: 0.04, high: 0.3, log: true}
