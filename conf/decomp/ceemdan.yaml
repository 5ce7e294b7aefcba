name: ceemdan
modes: 6 # the five fastest components, and all that remains
trials: 20 # noisy copies; the time grows with them
noise: 0.2
seed: null # the run's
space:
  modes: {low: 4, high: 9}
  noise: {low: 0.02, high: 0.4, log: true}
