# The size that the IFLA paper found.
name: cnn_bilstm
filters: 77
kernel: 2
hidden: 50
space:
  filters: {low: 16, high: 128}
  kernel: {low: 1, high: 5}
  hidden: {low: 16, high: 128}
