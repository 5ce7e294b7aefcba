# The size that the MSFOA paper found.
name: lstm
hidden: 40
dense: []
dropout: 0.0
