# @package _global_
# The lowest error in minutes: six networks, trained for longer.
model:
  ensemble: [lstm, lstm, cnn_bilstm, cnn_bilstm, pyraformer]
  decoder: 128
trainer:
  max_steps: 1500
