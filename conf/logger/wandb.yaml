wandb:
  _target_: lightning.pytorch.loggers.WandbLogger
  save_dir: null # by default loggers/ in the run's folder
  project: lfnet
  name: null
  offline: false
