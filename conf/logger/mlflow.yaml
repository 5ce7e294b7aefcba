mlflow:
  _target_: lightning.pytorch.loggers.MLFlowLogger
  tracking_uri: null # by default MLFLOW_TRACKING_URI, or else mlflow.db in the working directory
  experiment_name: lfnet
  run_name: null
