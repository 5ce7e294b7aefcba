# The size that the IFLA paper found.
name: cnn_bilstm
filters: 77
kernel: 2
hidden: 50
