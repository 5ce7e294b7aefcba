csv:
  _target_: lightning.pytorch.loggers.CSVLogger
  save_dir: null # by default loggers/ in the run's folder
  name: csv
