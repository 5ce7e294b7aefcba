name: cnn_bilstm
filters: 32
kernel: 2
hidden: 24 # in each direction
