name: one_step
horizon: 1
every: step
