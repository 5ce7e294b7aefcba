# The NRBO paper's FMD. The original is noise=0 prune=kurtosis.
name: fmd
modes: 5
taps: 24
spare: 2
iterations: 20
noise: 0.1
prune: energy
output: partition
seed: null # the run's
space:
  modes: {low: 3, high: 7}
  taps: {low: 12, high: 48, step: 6}
