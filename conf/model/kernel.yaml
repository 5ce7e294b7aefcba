# The regression on similar days, unblended. First, how much each feature group counts when days are compared.
name: kernel
yesterday: 1.5 # the last day's load
last_hours: 0.5
week_before: 0.3 # the load of the same day a week before
daily_means: 0.25 # of the last seven days
day_type: 1.0 # working day, weekend or holiday, and the day before
calendar: 0.5
season: 0.5
temperature: 1.0
temperature_before: 0.5
temperature_change: 0.5
radiation: 0.7
radiation_before: 0.4
cloud: 0.7
cloud_before: 0.4
weather: 0.3 # the other known inputs
level: 0.4 # the usual level for the last day's calendar and weather, where it is refitted every day
length: 8.0 # of the kernel, in units of the days' own scatter: so long that it extrapolates almost as a line does
most_days: 2000 # of a series: the fit takes cubic time, and the model keeps every day
most_days_of_all: 80000
blend: false
space:
  lr: null
  weight_decay: null
  yesterday: {low: 0.3, high: 4.0, log: true}
  temperature: {low: 0.2, high: 4.0, log: true}
  length: {low: 1.0, high: 30.0, log: true}
