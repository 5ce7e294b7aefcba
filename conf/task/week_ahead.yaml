name: week_ahead
horizon: 7d
every: day
