early_stopping:
  _target_: lightning.pytorch.callbacks.EarlyStopping
  monitor: validation/loss
  patience: 3 # epochs
  min_delta: 0.0
