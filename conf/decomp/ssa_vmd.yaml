# VMD whose K and alpha minimise the envelope entropy of the last training days.
name: ssa_vmd
optimizer: sparrow
min_modes: 4
max_modes: 10
min_alpha: 1000
max_alpha: 5000
evaluations: 1700
population: 50
fitness: min # or mean, of the modes' entropies
days: 60
tol: 1.0e-7
dc: null
seed: null # the run's
