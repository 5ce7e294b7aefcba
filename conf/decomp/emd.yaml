name: emd
edges: [0.001, 0.01, 0.1] # of the groups, in sample entropy
