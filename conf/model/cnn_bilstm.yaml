name: cnn_bilstm
filters: 32
kernel: 2
hidden: 24 # in each direction
space:
  filters: {low: 16, high: 96, step: 8}
  kernel: {low: 1, high: 5}
  hidden: {low: 8, high: 64, step: 8}
