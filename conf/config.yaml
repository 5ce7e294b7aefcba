# Every key and its default. The groups' files (model/lstm.yaml and so on) add their own keys to these.
defaults:
  - _self_
  - data: auto
  - task: day_ahead
  - decomp: vmd
  - model: lstm
  - trainer: default # or cpu, gpu, mps, ddp
  - logger: null # TensorBoard; or csv, mlflow, wandb, none, or several as [tensorboard,csv]
  - callbacks: null # or early_stopping
  - search: none
  - budget: null # or quick or paper, for the papers' experiments
  - experiment: null
  # Parts of an experiment that suit only one model or decomposition, and so must not outlive model=OTHER.
  - optional experiment/networks@_global_: ${experiment}/${model}_${budget}
  - optional experiment/shared@_global_: ${experiment}_${decomp}
  # What a paper's search found, which stands in for that search under budget=paper search=none.
  - optional experiment/found/model@_global_: ${experiment}_${model}_${budget}_${search}
  - optional experiment/found/decomp@_global_: ${experiment}_${decomp}_${budget}_${search}
  - override hydra/sweeper: lfnet
  - override hydra/launcher: dask
  - override hydra/hydra_logging: none
  - override hydra/job_logging: none

strategy: joint # or per_mode: one network for each mode, their forecasts summed
protocol: causal # or paper: decompose the whole series first, which leaks the future
quantiles: [0.05, 0.25, 0.75, 0.95]
seed: 0
out: null # the run folder; by default a new one under runs/
overwrite: false # replace the run that `out` already holds
plugins: [] # Python files that register networks, decompositions, optimizers or members of your own

data:
  path: null # your file; without it, the demo set
  time: null
  target: null
  series: null
  sheet: null
  weather: null
  timezone: null
  resample: null
  stamps: null # start or end: the side of its interval that a stamp names
  dayfirst: null
  decimal: null # point or comma
  encoding: null
  zeros: auto # load if a column explains them or they recur, else a dead meter; or load, or missing
  time_format: null # strptime's codes, as "%m%d%Y %H:%M"
  sum: null # true adds the chosen columns or registers into one load
  cumulative: null # true: the load is a meter's running total
  weather_timezone: null # the zone of the weather's clock, where that is not the load's
  known: null # inputs known in advance; by default the weather and calendar columns
  past: null # inputs known up to the origin; by default all others
  country: null # public holidays, as US or AU-NSW
  clock: null # the people's time zone, where the stamps stay on standard time
  fill: expected # or periodic, ffill
  outliers: false # treat spikes in the load as missing
  select: null # keep only so many inputs, those most correlated with the load
  perceived_temperature: false # add PMV plus rain_weight times the rain index; auto: if there is a temperature
  rain_weight: 0.5
  weekly_lags: false # add the load of 2, 3 and 4 weeks before, and the mean of 1 to 4
  start: null
  end: null # inclusive
  test_start: null
  split: [0.7, 0.1, 0.2] # or the dates on which validation and test begin

refit:
  every: null # days between refits in the backtest
  mode: update # or retrain
  final: false # after the backtest, refit on all data, and save that model for service

task: # lengths are steps, or durations such as 7d and 14h
  window: null # by default a week, and six weeks for daily data
  gap: 0 # from the origin to the first forecast step

model:
  head: frame # the patch head; or plain: the papers' linear layer; or row: each step from its own inputs alone
  width: 32 # of the patches
  decoder: 64 # width of the patch head's decoder
  lr: 0.005
  weight_decay: 0.05
  batch_size: 64
  loss: l1 # or mse
  optimizer: adamw # or adam
  schedule: one_cycle # or constant
  members: null # who is blended: [network,ridge,kernel,quick,lightgbm]
  blend: true # without model.members: blend the model with the ridge, the kernel and, if it adapts, quick
  adapt: true # learn from each day once it is known; false freezes the model
  tune: cmaes # the optimizer that tunes the kernel in every fit, or none
  tune_evaluations: 200
  correct_days: 0 # correct a daily forecast by its errors of so many last days, which predict then reads
  update: 0.15 # further steps with the validation span, as a share of training's
  init: null # an optimizer that picks the initial weights of a tiny network, as in GA-BP
  ensemble: [] # further networks under the same head, all averaged: [lstm,cnn_bilstm]
  per_mode: {} # under strategy=per_mode, one mode's own settings: model.per_mode.0.lr=0.01
  space: # what a search tries; each model and decomposition adds its own
    lr: {low: 5.0e-4, high: 0.02, log: true}
    weight_decay: {low: 0.001, high: 0.3, log: true}

search: # search=tpe, or an optimizer such as cmaes or msfoa
  name: none
  trials: 30
  objective: mae # or rmse, on the validation span
  population: null # by default one that fits the trials
  options: {} # the optimizer's own: search.options.NAME=VALUE
  prune: false # stop a trial that trails the median of the finished ones
  per_mode: false # under strategy=per_mode, a study for each mode
  space: null # dotted keys and their ranges, in place of model.space and decomp.space
  storage: null # a PostgreSQL URL; by default SQLite in the search's folder
  workers: null # for grids too; by default one a GPU, or one; more share the GPUs
  scheduler: null # the address of a Dask cluster that is already running

hydra:
  run:
    dir: .
  sweep:
    dir: .
    subdir: .
  output_subdir: null
  job:
    chdir: false
