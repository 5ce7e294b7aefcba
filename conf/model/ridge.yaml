# The ridge regression, unblended. One penalty serves all regressors, so a scale says how much is expected of a block.
name: ridge
calendar: 2.0
holiday: 2.5
powers: 0.3 # of the temperature, its square and its cube
sun: 0.5 # radiation and cloud
weather: 0.4 # the other known inputs, and the past ones
day_type: 0.5 # slopes of their own around days off
hinges: [-1.5, -0.75, 0.0, 0.75, 1.5] # standardised temperatures at which heating or cooling may set in
lag_scales: [0.3, 0.7, 2.0] # of every lag; added for the last day; added for the last hours
# Under a day ahead from any step: of the latest changes, those of this time on earlier days, other recent ones, and the lags.
change_scales: [1.0, 0.5, 0.08, 0.05]
near: 3 # steps that count as the latest, or as the same time
most_lags: 672 # more are averaged
most_origins: 20000 # the latest, to fit on
# Where it is refitted every day:
level: 1.0 # the usual level for the last day's calendar and weather
most_days: 2000 # of a series, which the model keeps
most_days_of_all: 80000
blend: false
space:
  lr: null
  weight_decay: null
  calendar: {low: 0.3, high: 6.0, log: true}
  powers: {low: 0.05, high: 2.0, log: true}
  weather: {low: 0.05, high: 2.0, log: true}
