# lfnet run d4e6d6c3b3312409
data:
  path: load.csv
  time: null
  target: null
  series: null
  sheet: null
  weather: null
  timezone: null
  resample: null
  stamps: null
  dayfirst: null
  decimal: null
  encoding: null
  known: null
  past: null
  country: null
  clock: null
  fill: periodic
  outliers: false
  select: null
  perceived_temperature: false
  rain_weight: 0.5
  weekly_lags: false
  start: null
  end: null
  test_start: null
  split:
  - 0.8
  - 0.15
  - 0.05
  name: auto
task:
  window: null
  gap: 0
  name: day_ahead
  horizon: 1d
  every: day
decomp:
  name: vmd
  modes: 2
  alpha: 2000
  tol: 1.0e-07
  dc: null
model:
  head: frame
  width: 4
  decoder: 4
  lr: 0.005
  weight_decay: 0.05
  batch_size: 64
  loss: l1
  optimizer: adamw
  schedule: one_cycle
  blend: true
  update: 0.15
  init: null
  ensemble: []
  per_mode: {}
  name: pyraformer
  tcn:
  - 4
  kernel: 3
  ise: 2
  hidden: 4
  layers: 1
  heads: 2
  children: null
  neighbours: 3
  dropout: 0.0
strategy: joint
protocol: causal
trainer:
  max_steps: 30
  max_epochs: null
  accelerator: auto
  devices: 1
quantiles:
- 0.05
- 0.25
- 0.75
- 0.95
refit:
  every: null
  mode: update
  final: false
seed: 0
# With these, `lfnet train --config-path /THIS/FOLDER` repeats the run in a new folder.
out: null
overwrite: false
search: {name: none}
defaults: [_self_, override hydra/hydra_logging: none, override hydra/job_logging: none]
hydra: {run: {dir: .}, output_subdir: null}
