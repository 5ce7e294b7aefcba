name: day_ahead
horizon: 1d
every: day
