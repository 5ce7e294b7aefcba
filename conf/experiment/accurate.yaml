# @package _global_
# The lowest error in minutes: an ensemble, corrected by its errors of the last four weeks.
model:
  ensemble: [lstm, lstm, cnn_bilstm, cnn_bilstm, pyraformer]
  decoder: 128
  correct_days: 28
trainer:
  max_steps: 1500
